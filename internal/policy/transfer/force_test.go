package transfer_test

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/transfer"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

const smallSite = `
groups: [{id: 1, name: Staff}, {id: 2, name: Guests}]
door_groups: [{id: 1, name: Labs}]
doors: [{id: 1, name: Lab, groups: [Labs]}]
rules: [{id: 1, effect: allow, group: Staff, door_group: Labs}]
people:
  - {id: 1, name: Bo Berg, groups: [Staff]}
  - {id: 2, name: Jo Smith, groups: [Staff]}
`

// planForStore plans an import in earnest, with other new ids than a preview gives.
func planForStore(e *decision.Engine, name, text string, options transfer.Options) (*transfer.Plan, error) {
	last := int64(1000)
	return must.Get(transfer.ReadUpload(strings.NewReader(text), name, options)).Plan(e, func(decision.Kind) int64 { last++; return last })
}

func TestAPruneThatLooksLikeAMistakeNeedsForce(t *testing.T) {
	site := imported(t, empty(), "site.yaml", smallSite, transfer.Options{}).After
	for _, c := range []struct{ name, file, text, refusal string }{
		{"a sheet with only its headings", "list.csv", "Name,Groups,Card number\n", "list of people is empty"},
		{"a sheet of strangers", "list.csv", "Name\nZed Zorn\n", "matches none of the site's people"},
		{"an empty list beside a full one", "p.yaml", "people: [{name: Bo Berg}]\nrules: []", "list of rules is empty"},
		{"a lone list of other doors", "p.yaml", "doors: [{name: Gym}]", "matches none of the site's doors"},
		{"an empty table of links", "user_groups.csv", "user_id,group_id\n", "list of memberships is empty"},
		{"a table of other links", "user_groups.csv", "user_id,group_id\n1,2\n", ""},
		{"a sheet that matches one person", "list.csv", "Name\nBo Berg\nZed Zorn\n", ""},
		{"an empty list with nothing to remove", "p.yaml", "keys: []", ""},
		{"a whole other site", "p.yaml", "people: [{name: Zed Zorn}]\ndoors: [{name: Gym}]", ""},
	} {
		t.Run(c.name, func(t *testing.T) {
			_, err := planForStore(site, c.file, c.text, transfer.Options{Prune: true})
			if c.refusal == "" {
				must.Do(t, err)
				return
			}
			wantError(t, err, c.file, c.refusal, "--force")
			if notes := imported(t, site, c.file, c.text, transfer.Options{Prune: true}).Notes; !slices.Contains(notes, err.Error()) {
				t.Errorf("a dry run notes only %q", notes)
			}
			if must.Get(planForStore(site, c.file, c.text, transfer.Options{Prune: true, Force: true})).Change.Len() == 0 {
				t.Error("with force, nothing changes")
			}
		})
	}
}

func TestAnImportDoesNoMoreThanItsPreviewShowed(t *testing.T) {
	site := imported(t, empty(), "site.yaml", smallSite, transfer.Options{}).After
	const list = "people: [{name: Bo Berg, groups: [Guests], pin: '4711'}, {name: New Comer, groups: [Guests]}]"
	const rule = "rules: [{effect: allow, group: Guests, door_group: Labs}]"
	for _, c := range []struct {
		name, source, meanwhile string
		prune, refused          bool
	}{
		{"nothing happened", list, "people: []", true, false},
		{"someone was added who would be pruned", list, "people: [{name: Late Addition}]", true, true},
		{"someone was changed who would be pruned", list, "people: [{name: Jo Smith, groups: [Guests]}]", true, true},
		{"someone was changed who would be overwritten", list, "people: [{name: Bo Berg, groups: []}]", false, true},
		{"the newcomers' group got a door", list, rule, false, true},
		{"the new rule's group got a member", rule, "people: [{name: Jo Smith, groups: [Guests]}]", false, true},
		{"someone else was changed", list, "people: [{name: Jo Smith, disabled: true}]", false, false},
		{"a badge was blocked", list, "blocks: [{badge: 'uid:AA000001'}]", false, false},
	} {
		t.Run(c.name, func(t *testing.T) {
			options := transfer.Options{Prune: c.prune}
			options.Previewed = imported(t, site, "p.yaml", c.source, options).Version(site)
			changed := imported(t, site, "p.yaml", c.meanwhile, transfer.Options{}).After
			_, err := planForStore(changed, "p.yaml", c.source, options)
			if errors.Is(err, transfer.ErrSiteChanged) != c.refused || !c.refused && err != nil {
				t.Errorf("got %v, want a refusal: %t", err, c.refused)
			}
		})
	}
}
