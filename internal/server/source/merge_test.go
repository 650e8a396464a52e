package source

import (
	"testing"

	"github.com/keyward-project/keyward/internal/server/admin"
)

func TestANewTermDisablesLeaversAndPassesTheirCardsOn(t *testing.T) {
	s := newSite(t)
	s.stepSize = 1
	s.addByHand("Teacher", "", 9)
	s.sheet(row("1", "Ann Lee", 1, "7A"), row("2", "Jo Smith", 2, "7A"), row("3", "Cy", 3, "7B"))
	s.byHand(admin.ChangePerson(s.person("Jo Smith").ID, admin.PersonChange{PIN: new("1234")}))

	result := s.sheet(row("4", "Jo Smith", 2, "7A"), row("1", "Ann Berg", 3, "8A"), row("3", "Cy", 1, "7B"))
	s.want("Teacher #9", "Ann Berg #3 [8A]", "Jo Smith [7A] disabled", "Cy #1 [7B]", "Jo Smith #2 [7A]")
	if joiner, _ := s.policy().Person(5); joiner.PIN != "" {
		t.Error("the joiner has the leaver's PIN")
	}
	if want := (Counts{Joined: 1, Left: 1, Changed: 2}); result.Counts != want || len(result.Faults) > 0 {
		t.Errorf("got %+v with faults %q, want %+v", result.Counts, result.Faults, want)
	}
}
