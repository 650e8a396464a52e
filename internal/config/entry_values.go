package config

import (
	"errors"
	"fmt"
	"net/url"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/keyward-project/keyward/internal/device/driver"
	"github.com/keyward-project/keyward/internal/yamlfile"
)

// Entry is an item of one of the lists of [Hardware].
type Entry interface {
	Device | Door | Cabinet | Area | Interlock | Fire | Lockdown
}

// Values returns the keys of an entry that differ from their defaults, as the fields
// of a form. A list has a value for each item, except that numbers share one, as
// "1, 2". A list of mappings has a field for each column, such as "slots.lock".
func Values[E Entry](entry E) url.Values {
	values := url.Values{}
	for _, field := range writtenKeys(reflect.ValueOf(entry)) {
		if !isTable(field.value.Type()) {
			values[field.key] = texts(field.value)
			continue
		}
		for _, row := range field.value.Seq2() {
			for cell := range keysOf(row) {
				values.Add(field.key+"."+cell.key, strings.Join(texts(cell.value), ""))
			}
		}
	}
	return values
}

// Patch returns an entry with the keys that a form has sent, written as by [Values].
// An empty field gives its key the default, and a key without a field stays. Of several
// values for one that is no list, the last counts. The result is not checked.
func Patch[E Entry](entry E, form url.Values) (patched E, err error) {
	written := map[string]string{}
	for _, field := range writtenKeys(reflect.ValueOf(entry)) {
		written[field.key] = inline(field.value)
	}
	fields := slices.Collect(keysOf(reflect.ValueOf(entry)))
	if d, ok := any(entry).(Device); ok && d.Settings != nil {
		fields = slices.AppendSeq(fields, keysOf(reflect.ValueOf(d.Settings).Elem()))
	}
	var text strings.Builder
	for _, field := range fields {
		value, sent := formValue(field, form)
		if !sent {
			value = written[field.key]
		}
		if value != "" {
			fmt.Fprintf(&text, "%s: %s\n", field.key, value)
		}
	}
	err = yamlfile.Read(strings.NewReader(text.String()), "", MaxHardwareBytes, &patched)
	if placed, ok := errors.AsType[*yamlfile.Error](err); ok {
		err = placed.Err
	}
	return patched, err
}

// formValue returns the YAML for what a form says of a key, which is empty for the default.
func formValue(field keyValue, form url.Values) (value string, sent bool) {
	t := field.value.Type()
	if isTable(t) {
		return formTable(field, form)
	}
	given := form[field.key]
	if t.Kind() != reflect.Slice {
		given = given[max(len(given)-1, 0):]
	} else if t.Elem().Kind() == reflect.Int {
		given = strings.Fields(strings.ReplaceAll(strings.Join(given, ","), ",", " "))
	}
	var items []string
	for _, text := range given {
		if text = strings.TrimSpace(text); text != "" {
			items = append(items, quoted(text))
		}
	}
	if value = strings.Join(items, ", "); value != "" && t.Kind() == reflect.Slice {
		value = "[" + value + "]"
	}
	return value, form.Has(field.key)
}

// formTable is [formValue] for a list of mappings. It leaves out empty rows only at the
// end, since the others' numbers would change.
func formTable(field keyValue, form url.Values) (value string, sent bool) {
	var rows [][]string
	for column := range keysOf(reflect.Zero(field.value.Type().Elem())) {
		for i, text := range form[field.key+"."+column.key] {
			if sent = true; i == len(rows) {
				rows = append(rows, nil)
			}
			if text != "" {
				rows[i] = append(rows[i], column.key+": "+quoted(text))
			}
		}
	}
	for len(rows) > 0 && rows[len(rows)-1] == nil {
		rows = rows[:len(rows)-1]
	}
	var text strings.Builder
	for _, row := range rows {
		fmt.Fprintf(&text, "\n  - {%s}", strings.Join(row, ", "))
	}
	return text.String(), sent
}

func isTable(t reflect.Type) bool {
	return t.Kind() == reflect.Slice && t.Elem().Kind() == reflect.Struct && !readsText(t.Elem())
}

// texts returns a key's value as that of a form's field.
func texts(v reflect.Value) (items []string) {
	switch {
	case v.Kind() == reflect.Pointer && !v.IsNil():
		return texts(v.Elem())
	case v.Kind() == reflect.Pointer, v.Kind() == reflect.Struct && v.IsZero():
		return nil
	case v.Kind() == reflect.String:
		return []string{v.String()}
	case v.Type() == reflect.TypeFor[time.Duration]():
		return []string{shortDuration(time.Duration(v.Int()))}
	case v.Kind() != reflect.Slice:
		return []string{fmt.Sprint(v.Interface())}
	}
	for _, item := range v.Seq2() {
		items = append(items, texts(item)...)
	}
	if v.Type().Elem().Kind() == reflect.Int && len(items) > 0 {
		return []string{strings.Join(items, ", ")}
	}
	return items
}

// NewDevice returns a device with its driver's defaults.
func NewDevice(driverName string) (Device, error) {
	d := Device{Driver: driverName}
	_, err := d.Extension()
	return d, err
}

// NameSecretFiles names each key file that the device needs and lacks after the device,
// and takes away the name of one that it does not read.
func (d *Device) NameSecretFiles() {
	described, _ := driver.Named(d.Driver)
	for _, f := range described.Fields {
		if !f.SecretFile {
			continue
		}
		switch value := settingOf(d.Settings, f.Key); {
		case !slices.Contains(d.Settings.Describe().Files, value.String()):
			value.SetString("")
		case value.String() == "":
			value.SetString(url.PathEscape(d.Name) + "." + strings.TrimSuffix(f.Key, "_file"))
		}
	}
}

// PasswordFile returns the usual Password of a device whose hardware the server sets.
func (d *Device) PasswordFile() Secret {
	return Secret(filePrefix + url.PathEscape(d.Name) + ".password")
}
