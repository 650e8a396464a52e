package policyfile

import (
	"reflect"
	"testing"

	"github.com/keyward-project/keyward/internal/testenv/release"
)

func TestReleasedKeysStay(t *testing.T) {
	t.Parallel()
	release.KeepsRecorded(t, "keys", release.YAMLKeys("", reflect.TypeFor[Document]()))
}
