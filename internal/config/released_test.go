package config_test

import (
	"reflect"
	"testing"

	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/device/driver"
	"github.com/keyward-project/keyward/internal/testenv/release"
)

func TestReleasedKeysStay(t *testing.T) {
	t.Parallel()
	keys := release.YAMLKeys("", reflect.TypeFor[config.Config]())
	for _, d := range driver.All() {
		keys = append(keys, release.YAMLKeys("gateway.devices("+d.Name+").", reflect.TypeOf(d.Settings()))...)
	}
	release.KeepsRecorded(t, "keys", keys)
}
