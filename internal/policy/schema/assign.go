package schema

import "reflect"

// Assign copies between a record and a hand-written struct that shows or changes
// it, such as the body of a request. A member is copied to the one with the same
// Go name and type. If one of the two is a pointer to the other's type, it is
// optional: nil leaves the record's value as it is, and a zero value becomes nil.
// Any other member is the caller's to convert.
func Assign[To, From any](to *To, from From) {
	target := reflect.ValueOf(to).Elem()
	for member, value := range reflect.ValueOf(from).Fields() {
		if !member.IsExported() {
			continue
		}
		switch field := target.FieldByName(member.Name); {
		case !field.IsValid():
		case member.Type == field.Type():
			field.Set(value)
		case member.Type == reflect.PointerTo(field.Type()) && !value.IsNil():
			field.Set(value.Elem())
		case field.Type() == reflect.PointerTo(member.Type) && !value.IsZero():
			field.Set(reflect.New(member.Type))
			field.Elem().Set(value)
		}
	}
}
