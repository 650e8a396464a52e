package main

import (
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestADeletedPersonIsExportedAndErasedByName(t *testing.T) {
	t.Parallel()
	d := newFrontDesk(t)
	db := d.database()
	accounts := must.Get(account.Open(t.Context(), db, account.Options{}))
	must.Get(admin.New(db, accounts, nil).Apply(t.Context(), accounts.Console(), admin.Delete(schema.People, 1)))
	want := func(part string, args ...string) {
		t.Helper()
		if got := d.output("", args...); !strings.Contains(got, part) {
			t.Errorf("%q prints no %q:\n%s", args, part, got)
		}
	}
	want("Ann (deleted) (1)", "events", "--person", "ann")
	want("Nothing has changed", "person", "erase", "Ann")
	want(`\"name\":\"Ann\"`, "person", "export", "Ann")
	want("Erased Ann", "person", "erase", "Ann", "--yes")
	if left := d.output("", "person", "export", "1") + d.output("", "events"); strings.Contains(left, "Ann") {
		t.Errorf("her name is still there:\n%s", left)
	}
}
