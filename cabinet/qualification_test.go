package cabinet_test

import (
	"testing"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision"
)

func TestACabinetWithoutAKeypadNamesTheExpiredQualification(t *testing.T) {
	p := school()
	p.Qualifications = []decision.Qualification{{ID: 1, Name: "Licence"}, {ID: 2, Name: "Training"}}
	p.KeyGroups = append(p.KeyGroups, decision.Group{ID: 3, Name: "Saws", Requires: decision.Require(2)}, decision.Group{ID: 4, Name: "Vans", Requires: decision.Require(1)})
	p.Keys[1].Groups, p.Keys[2].Groups = []decision.GroupID{3}, []decision.GroupID{4}
	p.Rules = append(p.Rules, decision.Rule{ID: 3, Effect: decision.Allow, Person: eve, KeyGroup: 4})
	p.People[eve-1].Qualifications = []decision.HeldQualification{{Qualification: 1, ValidUntil: decision.BoundOf(monday())}}
	newBench(t, cabinet.Config{}, p).badge(eve).want("access.denied K3 eve qualification_expired")
}
