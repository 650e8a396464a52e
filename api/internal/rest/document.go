package rest

import (
	"context"
	"encoding/json"
	"reflect"
	"strings"
	"sync"

	"github.com/danielgtaylor/huma/v2"

	"github.com/keyward-project/keyward/internal/server/authz"
)

// schemaName tells a gateway's report of a door or the like from the record, and
// a source's result from any other.
func schemaName(t reflect.Type, hint string) string {
	name := huma.DefaultSchemaNamer(t, hint)
	for t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if strings.HasSuffix(t.PkgPath(), "/report") {
		return "Reported" + name
	}
	if strings.HasSuffix(t.PkgPath(), "/stocktake") {
		return "Stocktake" + name
	}
	if strings.HasSuffix(t.PkgPath(), "/source") {
		return "Source" + name
	}
	return name
}

func (r *router) documentRoutes() {
	document := sync.OnceValues(func() ([]byte, error) { return json.Marshal(r.huma.OpenAPI()) })
	serveRaw(r, route{"GET /api/openapi.json", "This document", anyone()}, []string{jsonType},
		func(_ context.Context, _ authz.Principal, _ *struct{}, out *stream) error {
			body, err := document()
			if err == nil {
				_, err = out.as(jsonType).Write(body)
			}
			return err
		})
}

// openAnswers lets the schemas that only answers use have further fields, so that
// a client which is made from the document still works when one is added.
func openAnswers(document *huma.OpenAPI) {
	registry, inRequests := document.Components.Schemas, map[*huma.Schema]bool{}
	var visit func(*huma.Schema)
	visit = func(s *huma.Schema) {
		if s == nil || inRequests[s] {
			return
		}
		inRequests[s] = true
		visit(registry.SchemaFromRef(s.Ref))
		visit(s.Items)
		for _, property := range s.Properties {
			visit(property)
		}
	}
	for _, path := range document.Paths {
		for _, op := range []*huma.Operation{path.Post, path.Put, path.Patch} {
			if op != nil && op.RequestBody != nil && op.RequestBody.Content[jsonType] != nil {
				visit(op.RequestBody.Content[jsonType].Schema)
			}
		}
	}
	for _, s := range registry.Map() {
		if !inRequests[s] {
			s.AdditionalProperties = true
		}
	}
}
