package policyfile

import (
	"reflect"
	"testing"

	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/testenv/release"
)

func TestReleasedKeysStay(t *testing.T) {
	t.Parallel()
	keys := append([]string{"version"}, newEntryReader(schema.Site.Kind).keys...)
	for _, kind := range listedKinds() {
		keys = append(keys, kind.List)
		for _, f := range newEntryReader(kind).fields {
			key := kind.List + "." + f.Name
			if keys = append(keys, key); f.Type == schema.Periods {
				keys = append(keys, release.YAMLKeys(key+".", reflect.TypeFor[Period]())...)
			}
		}
	}
	release.KeepsRecorded(t, "keys", keys)
}
