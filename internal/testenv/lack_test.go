package testenv

import (
	"os"
	"testing"
)

// ending records the first way in which a test was told to end.
type ending struct {
	testing.TB
	how string
}

func (e *ending) Fatal(...any) { e.end("failed") }
func (e *ending) Skip(...any)  { e.end("skipped") }

func (e *ending) end(how string) {
	if e.how == "" {
		e.how = how
	}
}

func TestALackOfPrivilegeFailsOnlyRootInStrictMode(t *testing.T) {
	for _, strict := range []string{"", "1"} {
		t.Setenv("KEYWARD_TEST_STRICT", strict)
		want := "skipped"
		if strict == "1" && os.Geteuid() == 0 {
			want = "failed"
		}
		test := &ending{TB: t}
		if LackPrivilege(test, "refused"); test.how != want {
			t.Errorf("with KEYWARD_TEST_STRICT=%q the test %s, want %s", strict, test.how, want)
		}
	}
}
