package scim

import (
	"cmp"
	"maps"
	"reflect"
	"slices"
	"strings"
)

const (
	opAdd     = "add"
	opReplace = "replace"
	opRemove  = "remove"

	// maxOperations bounds those of a PATCH that are not about members.
	maxOperations = 200
	// maxElements bounds a list within a resource, other than a group's members.
	maxElements = 500
)

// operation is one step of a PATCH.
type operation struct {
	op    string
	path  path
	value any
}

// parsePatch returns operations that each have a path. With an error, it returns
// those that it could read, among which may be a disable.
func parsePatch(body Object) (operations []operation, err error) {
	steps := asList(get(body, "Operations"))
	if len(steps) == 0 {
		return nil, refuse(invalidSyntax, "a PATCH needs a list of Operations")
	}
	for _, step := range steps {
		written, _ := step.(Object)
		op, value := strings.ToLower(text(written, "op")), get(written, "value")
		// Without a path, the value's keys are paths.
		targets, isObject := value.(Object)
		switch at := text(written, "path"); {
		case op != opAdd && op != opReplace && op != opRemove:
			err = cmp.Or(err, refuse(invalidSyntax, "%.40q is not an op (use add, replace or remove)", op))
			continue
		case at != "":
			targets = Object{at: value}
		case op == opRemove || !isObject:
			err = cmp.Or(err, refuse(noTarget, "the op %s needs a path", op))
			continue
		}
		for _, key := range slices.Sorted(maps.Keys(targets)) {
			if p, fault := parsePath(key); fault != nil {
				err = cmp.Or(err, fault)
			} else {
				operations = append(operations, operation{op, p, targets[key]})
			}
		}
	}
	return operations, err
}

// applyPatch changes a resource in place.
func applyPatch(resource Object, operations []operation) error {
	if len(operations) > maxOperations {
		return refuse(tooMany, "a PATCH may change at most %d attributes (send several)", maxOperations)
	}
	for _, o := range operations {
		parent := resource
		if o.path.extension != "" {
			if parent = child(resource, o.path.extension); parent == nil {
				parent = Object{}
			}
		}
		key := keyOf(parent, o.path.attribute)
		if max(size(o.value), size(parent[key]), len(parent), len(resource)) > maxElements {
			return refuse(tooMany, "%s, or what holds it, has more than %d values", o.path.attribute, maxElements)
		}
		o.value = clone(o.value)
		put(parent, key, o.applyTo(parent[key]))
		if o.path.extension != "" {
			put(resource, o.path.extension, parent)
		}
	}
	return nil
}

// size counts the values in a list or a complex value.
func size(value any) int {
	if o, ok := value.(Object); ok {
		return len(o)
	}
	return len(asList(value))
}

// put sets an attribute, or removes it for an empty value.
func put(o Object, name string, value any) {
	if size(value) == 0 {
		delete(o, keyOf(o, name))
	} else {
		o[keyOf(o, name)] = value
	}
}

// applyTo returns the new value of the operation's attribute.
func (o operation) applyTo(old any) any {
	list, isList := old.([]any)
	switch {
	case o.path.where != nil, isList && o.path.sub != "":
		return o.applyToElements(asList(old))
	case o.path.sub != "":
		return o.applyToElement(old)
	case o.op == opRemove && isList && o.value != nil:
		return slices.DeleteFunc(list, func(element any) bool {
			return slices.ContainsFunc(asList(o.value), func(gone any) bool { return asText(gone) == asText(element) })
		})
	case o.op == opRemove:
		return nil
	case o.op == opAdd && isList:
		for _, added := range asList(o.value) {
			if !slices.ContainsFunc(list, func(element any) bool { return reflect.DeepEqual(element, added) }) {
				list = append(list, added)
			}
		}
		return list
	}
	return merged(old, o.value)
}

// applyToElements makes the element that the path describes if there is none,
// which is how Entra gives someone their first address.
func (o operation) applyToElements(list []any) []any {
	if o.op != opRemove && !slices.ContainsFunc(list, o.path.where.matches) {
		element := Object{}
		for _, c := range o.path.where {
			element[c.path.attribute] = c.value
		}
		return append(list, o.applyToElement(element))
	}
	var kept []any
	for _, element := range list {
		if o.path.where.matches(element) {
			element = o.applyToElement(element)
		}
		if size(element) > 0 {
			kept = append(kept, element)
		}
	}
	return kept
}

func (o operation) applyToElement(element any) any {
	value := o.value
	if o.op == opRemove {
		value = nil
	}
	if o.path.sub != "" {
		value = Object{o.path.sub: value}
		if _, ok := element.(Object); !ok {
			element = Object{}
		}
	}
	return merged(element, value)
}

// merged keeps the parts of a complex value that the new one does not name.
func merged(old, value any) any {
	before, wasObject := old.(Object)
	parts, isObject := value.(Object)
	if !wasObject || !isObject {
		return value
	}
	for name, part := range parts {
		put(before, name, part)
	}
	return before
}
