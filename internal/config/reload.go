package config

import (
	"bytes"
	"cmp"
	"encoding/json"
	"reflect"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/internal/yamlfile"
)

// Reload reads the file again. It returns c with the file's devices and what
// they are wired to, and the keys of the other settings that have changed,
// which wait for a restart.
func (c *Config) Reload() (next *Config, waiting []string, err error) {
	// A missing file is an error. It must not be read as a gateway without doors.
	read, err := Load(cmp.Or(c.At.File, c.given))
	if err != nil {
		return nil, nil, err
	}
	if err := read.checkData(); err != nil {
		return nil, nil, err
	}
	next = new(*c)
	next.At, next.text, next.Fault = read.At, read.text, nil
	g, from := &next.Gateway, &read.Gateway
	g.Devices, g.Doors, g.Cabinets = from.Devices, from.Doors, from.Cabinets
	g.Areas, g.Interlocks, g.Fire, g.Lockdowns = from.Areas, from.Interlocks, from.Fire, from.Lockdowns
	// The new devices must suit the old broker.
	if err := g.check(); err != nil {
		return nil, nil, err
	}
	return next, differences("", reflect.ValueOf(*next), reflect.ValueOf(*read)), nil
}

// Same reports whether two entries set a device up alike, wherever they stand in the file.
func (d Device) Same(other Device) bool {
	d.At, other.At = yamlfile.Position{}, yamlfile.Position{}
	// JSON leaves out what a driver keeps beside its settings, such as a function.
	a, errA := json.Marshal(d)
	b, errB := json.Marshal(other)
	return errA == nil && errB == nil && bytes.Equal(a, b)
}

// differences returns the keys at which two values of one type differ.
func differences(key string, a, b reflect.Value) (keys []string) {
	switch {
	case a.Kind() == reflect.Struct:
		for field := range a.Type().Fields() {
			if name, _, _ := strings.Cut(field.Tag.Get("yaml"), ","); name != "" && name != "-" {
				keys = append(keys, differences(strings.TrimPrefix(key+"."+name, "."), a.FieldByIndex(field.Index), b.FieldByIndex(field.Index))...)
			}
		}
	case a.Kind() == reflect.Slice && a.Len() == b.Len():
		for i := range a.Len() {
			keys = append(keys, differences(key, a.Index(i), b.Index(i))...)
		}
	case a.Kind() == reflect.Pointer && !a.IsNil() && !b.IsNil():
		return differences(key, a.Elem(), b.Elem())
	case !reflect.DeepEqual(a.Interface(), b.Interface()):
		return []string{key}
	}
	return slices.Compact(keys)
}
