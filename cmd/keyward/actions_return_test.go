package main

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestAnsweringAndRepairingByCommand(t *testing.T) {
	t.Parallel()
	d, file := newFrontDesk(t), filepath.Join(t.TempDir(), "vans.yaml")
	must.Do(t, os.WriteFile(file, []byte(`
key_groups:
  - name: Vans
    ask_on_return: [{name: Mileage, kind: number, rising: true}, {name: Damage, kind: yes_no, takes_out_of_service: true}]
keys: [{id: V-1, groups: [Vans]}]
rules: [{effect: allow, person: Ann, key_group: Vans}]
`), 0o600))
	d.want(0, "", "import", file)
	d.want(0, "", "key", "issue", "V-1", "Ann")
	d.want(0, "It has questions", "key", "return", "V-1")
	d.want(0, "recorded", "key", "answer", "V-1", "Mileage=120")
	d.want(0, "Damage", "key", "questions")
	d.want(0, "is out of service", "key", "answer", "V-1", "Damage=yes")
	d.want(0, "No question is open", "key", "questions")
	d.want(exitNo, "out of service: Damage", "key", "issue", "V-1", "Ann")
	d.want(0, "", "key", "out-of-service", "V-1", "Mirror")
	d.want(0, "out of service: Mirror", "keys")
	d.want(0, "back in service", "key", "in-service", "V-1")
	d.want(0, "", "key", "issue", "V-1", "Ann")
	d.want(0, "", "key", "return", "V-1")
	d.want(exitNo, "or add --confirm", "key", "answer", "V-1", "Mileage=12")
	d.want(0, "recorded", "key", "answer", "V-1", "Mileage=12", "--confirm")
}
