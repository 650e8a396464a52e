package e2e

import (
	"encoding/json"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/internal/testenv/release"
)

func TestReleasedRoutesFieldsAndMetricsStay(t *testing.T) {
	t.Parallel()
	released, today := served(t, release.Binary(t)), served(t, binary)
	release.Keeps(t, released.offered, today.offered)
	for _, demand := range today.demanded {
		if slices.Contains(released.offered, demand.of) && !slices.Contains(released.demanded, demand) {
			t.Errorf("%s needs %s, which release %s did not", demand.of, demand.name, release.Commit)
		}
	}
}

// surface is what a running site offers to other programs, and demands of them.
type surface struct {
	offered  []string
	demanded []demand
}

// demand is a required parameter or field.
type demand struct{ of, name string }

func served(t *testing.T, binary string) surface {
	t.Helper()
	s := newSchoolWith(t, "", binary, binary)
	s.startServer()
	s.startGateway()
	s.awaitPolicy()

	var found surface
	_, text := get(t.Context(), s.serverAddr, "/api/openapi.json")
	var document openAPI
	must.Do(t, json.Unmarshal([]byte(text), &document))
	found.addAPI(document)
	for _, addr := range []string{s.serverAddr, s.gatewayAddr} {
		_, metrics := get(t.Context(), addr, "/metrics")
		found.addMetrics(metrics)
	}
	// The routes of sync are tried by a released gateway, and those of the web app in its package.
	for _, route := range []struct{ addr, method, path string }{
		{s.serverAddr, "GET", "/healthz"}, {s.serverAddr, "GET", "/readyz"}, {s.gatewayAddr, "GET", "/healthz"}, {s.gatewayAddr, "GET", "/readyz"},
		{s.gatewayAddr, "GET", "/kiosk/"}, {s.gatewayAddr, "GET", "/kiosk/pair"}, {s.gatewayAddr, "POST", "/kiosk/pair"},
		{s.gatewayAddr, "GET", "/kiosk/screen"}, {s.gatewayAddr, "POST", "/kiosk/act"},
	} {
		response, err := http.DefaultClient.Do(must.Get(http.NewRequestWithContext(t.Context(), route.method, "http://"+route.addr+route.path, nil)))
		must.Do(t, err)
		must.Do(t, response.Body.Close())
		if response.StatusCode == http.StatusNotFound || response.StatusCode == http.StatusMethodNotAllowed {
			t.Errorf("%s: %s %s answers %d", binary, route.method, route.path, response.StatusCode)
		}
	}
	return found
}

// addMetrics notes each metric's type, and the names of its labels.
func (s *surface) addMetrics(scrape string) {
	labelValue := regexp.MustCompile(`="(?:[^"\\]|\\.)*"`)
	for line := range strings.Lines(scrape) {
		if strings.HasPrefix(line, "# TYPE ") {
			s.offered = append(s.offered, strings.TrimSpace(line))
		} else if !strings.HasPrefix(line, "#") {
			s.offered = append(s.offered, strings.Fields(labelValue.ReplaceAllString(line, ""))[0])
		}
	}
}

type openAPI struct {
	Paths      map[string]map[string]apiOperation
	Components struct{ Schemas map[string]*apiSchema }
}

type apiOperation struct {
	Parameters []struct {
		Name, In string
		Required bool
		Schema   *apiSchema
	}
	RequestBody apiBody
	Responses   map[string]apiBody
}

type apiBody struct {
	Content map[string]struct{ Schema *apiSchema }
}

type apiSchema struct {
	Ref        string `json:"$ref"`
	Type       json.RawMessage
	Enum       []json.RawMessage
	Items      *apiSchema
	Properties map[string]*apiSchema
	Required   []string
}

func (s *surface) addAPI(document openAPI) {
	for path, operations := range document.Paths {
		for method, operation := range operations {
			route := strings.ToUpper(method) + " " + path
			s.offered = append(s.offered, route)
			for _, p := range operation.Parameters {
				s.addSchema(document, route+" "+p.In+" "+p.Name, p.Schema, true, nil)
				if p.Required {
					s.demanded = append(s.demanded, demand{route, p.Name})
				}
			}
			for media, body := range operation.RequestBody.Content {
				s.addSchema(document, route+" takes "+media, body.Schema, true, nil)
			}
			for status, response := range operation.Responses {
				for media, body := range response.Content {
					s.addSchema(document, fmt.Sprint(route, " gives ", status, " ", media), body.Schema, false, nil)
				}
			}
		}
	}
}

// addSchema notes every field by its path, since the names of schemas may change.
// within holds the schemas that are being listed, because one may contain itself.
func (s *surface) addSchema(document openAPI, path string, schema *apiSchema, input bool, within []string) {
	s.offered = append(s.offered, path)
	if schema == nil || slices.Contains(within, schema.Ref) {
		return
	}
	if name, ok := strings.CutPrefix(schema.Ref, "#/components/schemas/"); ok {
		within, schema = append(within, schema.Ref), document.Components.Schemas[name]
	}
	s.offered = append(s.offered, path+" of type "+string(schema.Type))
	for _, choice := range schema.Enum {
		s.offered = append(s.offered, path+" = "+string(choice))
	}
	if schema.Items != nil {
		s.addSchema(document, path+"[]", schema.Items, input, within)
	}
	for name, property := range schema.Properties {
		s.addSchema(document, path+"."+name, property, input, within)
	}
	for _, name := range schema.Required {
		if input {
			s.demanded = append(s.demanded, demand{path, name})
		} else {
			s.offered = append(s.offered, path+"."+name+" always")
		}
	}
}
