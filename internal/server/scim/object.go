package scim

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
)

// Object is a resource or a part of one, as JSON decodes it. It is no struct
// because a client must get back whatever attributes it sent. The names of
// attributes ignore case.
type Object = map[string]any

// Decode reads one JSON object, and keeps its numbers as they are written.
func Decode(body []byte) (Object, error) {
	decoder := json.NewDecoder(bytes.NewReader(bytes.TrimPrefix(body, []byte("\uFEFF"))))
	decoder.UseNumber()
	var o Object
	if err := decoder.Decode(&o); err != nil {
		return nil, refuse(invalidSyntax, "the body is not a JSON object: %v", err)
	}
	if _, err := decoder.Token(); o == nil || !errors.Is(err, io.EOF) {
		return nil, refuse(invalidSyntax, "the body must be one JSON object")
	}
	return o, nil
}

// keyOf returns an attribute's name as o spells it.
func keyOf(o Object, name string) string {
	if _, ok := o[name]; !ok {
		for key := range o {
			if strings.EqualFold(key, name) {
				return key
			}
		}
	}
	return name
}

func get(o Object, name string) any { return o[keyOf(o, name)] }

// take removes an attribute, and returns its value.
func take(o Object, name string) any {
	value := get(o, name)
	delete(o, keyOf(o, name))
	return value
}

// child returns a complex attribute, or nil.
func child(o Object, name string) Object {
	found, _ := get(o, name).(Object)
	return found
}

func text(o Object, name string) string { return asText(get(o, name)) }

// asText spells a simple value. That of a complex one is its attribute "value".
func asText(value any) string {
	switch value := value.(type) {
	case string:
		return value
	case bool, json.Number:
		return fmt.Sprint(value)
	case Object:
		return text(value, "value")
	}
	return ""
}

// asList takes a single value for a list of one.
func asList(value any) []any {
	if list, ok := value.([]any); ok || value == nil {
		return list
	}
	return []any{value}
}

// asBool also reads Entra's "True" and "False", alone or as a list of one.
func asBool(value any) (truth, ok bool) {
	list := asList(value)
	if len(list) != 1 {
		return false, false
	}
	word := strings.ToLower(asText(list[0]))
	return word == "true", word == "true" || word == "false"
}

func cloneObject(o Object) Object {
	copied := make(Object, len(o))
	for key, value := range o {
		copied[key] = clone(value)
	}
	return copied
}

func clone(value any) any {
	switch value := value.(type) {
	case Object:
		return cloneObject(value)
	case []any:
		copied := make([]any, len(value))
		for i, element := range value {
			copied[i] = clone(element)
		}
		return copied
	}
	return value
}
