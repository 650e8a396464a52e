package rest

import (
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"
)

// Most routes refuse every field that they do not know. The fixed shapes take
// further fields, and some routes take no body at all. Those two still refuse a
// field that reads as a limit: dropping it would grant more than was asked for.

// maxUnusedBody is the limit of a body that its route has no use for.
const maxUnusedBody = 16 << 10

// The patterns match a field's name in snake case.
var (
	// limitName matches a word that sets a limit, wherever the field stands.
	limitName = regexp.MustCompile(`(^|_)(schedules?|valid|validity|until|till|expir[a-z]*|deadline|duration|ttl|temporary|hours|days|weekdays|` +
		`weekly|window|period|limits?|max|uses|once|only|except|exclud[a-z]*|conditions?|restrict[a-z]*|requires?|required|qualifications?|` +
		`(first|last)_day|not_(before|after)|due)(_|$)`)
	// boundName matches a word that is a limit only before a number or a date: "from" may also name the sender.
	boundName = regexp.MustCompile(`(^|_)(from|to|since|starts?|begins?|ends?|before|after)(_|$)`)
	// scopeName matches the fields that choose whom or what a change is for, and how.
	scopeName = regexp.MustCompile(`^((user|person|group|dgroup|door_group|kgroup|key_group|door|key)_ids?|doors?|keys?|` +
		`scope|roles?|effect|deny|disabled|blocked|suspended|pending|read_only|people_needed|dry_run)$`)
	// switchName matches the fields that limit by being false.
	switchName = regexp.MustCompile(`^(is_)?(active|enabled|valid|allow|allowed|approved|inherit|recursive)$`)

	camelHump = regexp.MustCompile(`([a-z0-9])([A-Z])`)
)

// unmarshalBody is [json.Unmarshal] that drops no limit.
func unmarshalBody(data []byte, body any) error {
	if err := json.Unmarshal(data, body); err != nil {
		return err
	}
	if known, open := fieldsOfOpenBody(reflect.TypeOf(body)); open {
		return refuseLimits(data, known)
	}
	return nil
}

// fieldsOfOpenBody returns the JSON names of a struct whose schema takes further fields.
func fieldsOfOpenBody(t reflect.Type) (known []string, open bool) {
	for t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if t.Kind() != reflect.Struct {
		return nil, false
	}
	for _, field := range reflect.VisibleFields(t) {
		name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		known = append(known, name)
		open = open || field.Name == "_" && field.Tag.Get("additionalProperties") == "true"
	}
	return known, open
}

// checkUnusedBody is the middleware that looks at a body sent to a change that takes none.
func checkUnusedBody(ctx huma.Context, next func(huma.Context)) {
	request, w := humago.Unwrap(ctx)
	op := ctx.Operation()
	needs, _ := op.Metadata[accessKey].(access)
	if op.RequestBody != nil || op.Method == http.MethodGet || needs.public || request.ContentLength == 0 {
		next(ctx)
		return
	}
	_ = ctx.SetReadDeadline(time.Now().Add(bodyTime)) // if this fails, so does the read
	data, err := io.ReadAll(io.LimitReader(request.Body, maxUnusedBody+1))
	if err == nil {
		err = refuseLimits(data, nil)
	}
	switch {
	case len(data) > maxUnusedBody:
		fail(http.StatusRequestEntityTooLarge, "this route takes no body").write(w)
	case err != nil:
		fail(http.StatusBadRequest, "body: "+err.Error()).write(w)
	default:
		next(ctx)
	}
}

// refuseLimits fails for the first field of a JSON object that is not known and
// reads as a limit.
func refuseLimits(data []byte, known []string) error {
	var fields map[string]any
	_ = json.Unmarshal(data, &fields) // what is not an object has no fields
	for _, name := range slices.Sorted(maps.Keys(fields)) {
		if slices.ContainsFunc(known, func(k string) bool { return strings.EqualFold(k, name) }) {
			continue
		}
		if value := fields[name]; scopeName.MatchString(snakeCase(name)) && isSet(value) || holdsLimit(name, value) {
			return fmt.Errorf("%.64q would limit this change, which this route cannot do, so nothing was changed "+
				"(leave it out, or see GET /api/openapi.json for a route that takes it)", name)
		}
	}
	return nil
}

// holdsLimit reports whether a field, or one within it, limits time or use.
func holdsLimit(name string, value any) bool {
	name = snakeCase(name)
	switch {
	case switchName.MatchString(name):
		return value == false || value == 0.0 || value == "false"
	case limitName.MatchString(name):
		return isSet(value)
	case boundName.MatchString(name) && isSet(value) && strings.ContainsAny(fmt.Sprint(value), "0123456789"):
		return true
	}
	switch value := value.(type) {
	case []any:
		return slices.ContainsFunc(value, func(item any) bool { return holdsLimit("", item) })
	case map[string]any:
		for name, member := range value {
			if holdsLimit(name, member) {
				return true
			}
		}
	}
	return false
}

// isSet is false for the values that a client sends for a field that it does not use.
func isSet(value any) bool {
	return value != nil && value != "" && value != false && value != 0.0
}

func snakeCase(name string) string {
	return strings.ToLower(strings.NewReplacer("-", "_", " ", "_").Replace(camelHump.ReplaceAllString(name, "${1}_${2}")))
}
