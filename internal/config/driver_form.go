package config

import (
	"reflect"

	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/driver"
)

// DriverForm is what a form shows of a driver.
type DriverForm struct {
	Name, Label string
	Settings    []Setting
}

// Setting is a driver's description of one setting, with its type and its default.
type Setting struct {
	device.Field
	Type SettingType
	// Default is written as by [Values]. A required setting has none.
	Default []string
}

// SettingType says which input suits a setting without choices.
type SettingType int

// The types. A duration or a list of numbers is typed as text.
const (
	TextSetting SettingType = iota
	NumberSetting
	FlagSetting
	// OptionalFlagSetting is true, false or unset.
	OptionalFlagSetting
)

// DriverForms describes every driver.
func DriverForms() (forms []DriverForm) {
	for _, d := range driver.All() {
		form, usual := DriverForm{Name: d.Name, Label: d.Label}, d.Settings()
		for _, f := range d.Fields {
			value := settingOf(usual, f.Key)
			s := Setting{Field: f, Type: settingType(value)}
			if !f.Required {
				s.Default = texts(value)
			}
			form.Settings = append(form.Settings, s)
		}
		forms = append(forms, form)
	}
	return forms
}

func settingType(value reflect.Value) SettingType {
	switch value.Interface().(type) {
	case int:
		return NumberSetting
	case bool:
		return FlagSetting
	case *bool:
		return OptionalFlagSetting
	}
	return TextSetting
}

// settingOf returns the struct field for the key of one of the driver's Fields.
func settingOf(settings device.Settings, key string) reflect.Value {
	for field := range keysOf(reflect.ValueOf(settings).Elem()) {
		if field.key == key {
			return field.value
		}
	}
	return reflect.Value{}
}
