package driver_test

import (
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/device/driver"
	"github.com/keyward-project/keyward/internal/device/driver/drivertest"
)

func TestEverySettingIsDescribed(t *testing.T) {
	for _, d := range driver.All() {
		if d.Label == "" {
			t.Errorf("%s has no Label", d.Name)
		}
		var keys, described []string
		for _, f := range reflect.VisibleFields(reflect.TypeOf(d.Settings()).Elem()) {
			if key, _, _ := strings.Cut(f.Tag.Get("yaml"), ","); key != "" && key != "-" {
				keys = append(keys, key)
			}
		}
		for _, f := range d.Fields {
			described = append(described, f.Key)
			if f.Label == "" || !strings.HasSuffix(f.Help, ".") {
				t.Errorf("%s: %s needs a Label, and a sentence of Help", d.Name, f.Key)
			}
			for _, c := range f.Choices {
				if _, err := drivertest.Configure(d, f.Key+": "+c.Value); err != nil && strings.Contains(err.Error(), f.Key+": ") {
					t.Errorf("%s refuses its own choice %q: %v", d.Name, c.Value, err)
				}
			}
		}
		slices.Sort(keys)
		slices.Sort(described)
		if !slices.Equal(keys, described) {
			t.Errorf("%s has the settings %q, but its Fields describe %q", d.Name, keys, described)
		}
	}
}
