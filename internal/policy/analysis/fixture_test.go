package analysis_test

import (
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/transfer"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

// now is noon on a Monday.
func now() time.Time { return time.Date(2027, time.March, 1, 12, 0, 0, 0, time.UTC) }

const school = `
schedules:
  - {name: Days, weekly: [{days: [mon-fri], from: "07:00", to: "19:00"}]}
  - {name: Never}
groups: [{name: Staff}, {name: Science, parent: Staff}, {name: Arts, parent: Staff}, {name: Pupils}, {name: Guests}]
door_groups: [{name: School}, {name: Labs, parent: School}, {name: Annex}]
doors: [{name: Gym, groups: [School]}, {name: Lab, groups: [Labs]}]
key_groups: [{name: Vehicles}]
people:
  - {name: Ann, email: ann@example.org, groups: [Science], badges: ["uid:BA839D07"]}
  - {name: Bo, groups: [Arts]}
  - {name: Cy, groups: [Pupils]}
`

// edited imports each policy file in turn.
func edited(e *decision.Engine, files ...string) *decision.Engine {
	for _, text := range files {
		if text != "" {
			e = must.Get(must.Get(transfer.ReadUpload(strings.NewReader(text), "p.yaml", transfer.Options{})).Preview(e)).After
		}
	}
	return e
}

// ruled is the school with rules such as "allow Staff School Days".
func ruled(rules ...string) *decision.Engine {
	text := school + "rules:\n"
	for _, rule := range rules {
		text += "  -\n"
		for i, word := range strings.Fields(rule) {
			text += "    " + []string{"effect", "group", "door_group", "schedule"}[i] + ": " + word + "\n"
		}
	}
	return edited(must.Get(decision.New(decision.Policy{})), text)
}
