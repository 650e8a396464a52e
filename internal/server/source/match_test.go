package source

import (
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
)

func TestAFirstRunAdoptsWhereCertainAndAsksOtherwise(t *testing.T) {
	for name, c := range map[string]struct {
		rows            []Person
		people, adopted int
		questions       int
	}{
		"name and address":    {rows: []Person{row("1", "Nunez, Jose", 0).at("JOSE@example.org")}, people: 1, adopted: 1},
		"name and badge":      {rows: []Person{row("1", "José Núñez", 1)}, people: 1, adopted: 1},
		"address and badge":   {rows: []Person{row("1", "José Berg", 1).at("jose@example.org")}, people: 1, adopted: 1},
		"name alone":          {rows: []Person{row("1", "José Núñez", 2)}, people: 1, questions: 1},
		"address alone":       {rows: []Person{row("1", "Ann", 0).at("jose@example.org")}, people: 1, questions: 1},
		"badge alone":         {rows: []Person{row("1", "Ann", 1)}, people: 2},
		"different addresses": {rows: []Person{row("1", "José Núñez", 1).at("other@example.org")}, people: 2},
		"two rows that fit":   {rows: []Person{row("1", "José Núñez", 1), row("2", "José Núñez", 0).at("jose@example.org")}, people: 1, questions: 2},
		"a namesake besides":  {rows: []Person{row("1", "José Núñez", 2), row("2", "José Núñez", 1)}, people: 2, adopted: 1},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t)
			s.addByHand("José Núñez", "jose@example.org", 1)
			result := s.sheet(c.rows...)
			people, adopted := s.policy().Count(decision.KindPerson), len(s.events(event.SourceAdopted))
			if people != c.people || adopted != c.adopted || len(result.Questions) != c.questions || s.status("pupils").Questions != c.questions {
				t.Errorf("got %d people, %d adopted, and the questions %+v", people, adopted, result.Questions)
			}
		})
	}
}

func TestAnAnswerIsRemembered(t *testing.T) {
	for choice, want := range map[Choice][]string{
		Same: {"Jo #1 #2 [7A]"}, Other: {"Jo #1", "Jo #2 [7A]"}, Skip: {"Jo #1"},
	} {
		t.Run(string(choice), func(t *testing.T) {
			s := newSite(t)
			s.addByHand("Jo", "", 1)
			s.sheet(row("p1", "Jo", 2, "7A"))
			s.want("Jo #1")
			s.answer("pupils", s.waiting("pupils").Questions[0].ID, choice)
			s.want(want...)
			if again := s.sheet(row("p1", "Jo", 2, "7A")); again.Waits() || len(again.Changes) > 0 {
				t.Errorf("the next run gives %+v", again)
			}
			if choice == Skip {
				s.answer("pupils", s.status("pupils").Skipped[0], Other)
				s.want("Jo #1", "Jo #2 [7A]")
			}
		})
	}
}

func TestAnAnswerMustFitItsQuestion(t *testing.T) {
	s := newSite(t)
	s.addByHand("Jo", "", 0)
	s.addByHand("Jo", "", 0)
	s.sheet(row("1", "Jo", 0), row("2", "Ann", 0))
	for text, answer := range map[string]Answer{
		"which person":     {Question: "person:1", Choice: Same},
		"already keeps":    {Question: "person:1", Choice: Same, Candidate: int64(s.person("Ann").ID)},
		"no open question": {Question: "person:2", Choice: Other},
		"same, new or":     {Question: "person:1", Choice: "perhaps"},
	} {
		_, err := s.Approve(t.Context(), s.root, "pupils", Options{Answers: []Answer{answer}})
		if wantError(t, err, err, text); !isRefusal(err) {
			t.Errorf("%v is no refusal", err)
		}
	}
}

func TestAdoptionTakesOverOnlyWhatTheSourceLists(t *testing.T) {
	s := newSite(t)
	ann := s.addByHand("Ann", "ann@example.org", 1)
	s.byHand(admin.AddBadge(ann, string(card(5))))
	for _, name := range []string{"7A", "Choir"} {
		s.byHand(admin.JoinGroup(ann, s.addGroup(name)))
	}
	s.byHand(admin.ChangePerson(ann, admin.PersonChange{Disabled: new(true), ValidUntil: new(bound("2031-06-30").Date())}))
	s.sheet(row("1", "Ann", 1, "7a").disabled(false).until("2031-06-30"))
	s.sheet(row("1", "Ann", 2, "8A").disabled(false).until("2032-06-30"))
	s.want("Ann #5 #2 [8A Choir] until 2031-06-30 disabled")
}

func TestASourceNeverTouchesAnothersPeople(t *testing.T) {
	s := newSite(t)
	s.run(directoryOf(nil, row("1", "Ann", 1).at("ann@example.org")))
	wantNote(t, s.sheet(row("1", "Ann", 0).at("ann@example.org").disabled(true)).Notes, "another source keeps")
	s.want("Ann #1", "Ann disabled")
}

func TestADirectoryAdoptsALoginOnlyByApproval(t *testing.T) {
	s := newSite(t)
	s.giveLogin(s.addByHand("Ann", "ann@example.org", 0), authz.Root)
	result := s.run(directoryOf(nil, row("1", "Ann", 1).at("ann@example.org")))
	if s.want("Ann"); len(result.Questions) != 1 {
		t.Fatalf("the questions are %+v", result.Questions)
	}
	_, err := s.Approve(t.Context(), s.as(authz.Admin), "staff", Options{Answers: []Answer{{Question: "person:1", Choice: Same}}})
	wantError(t, err, errkind.ErrForbidden, "stronger login")
	s.answer("staff", "person:1", Same)
	s.want("Ann #1")
}

func TestADirectoryAdoptsAGroupOnlyByApproval(t *testing.T) {
	for choice, want := range map[Choice]string{Same: "Ann [Admins New]", Other: "Ann [New admins (2)]", Skip: "Ann [New]"} {
		t.Run(string(choice), func(t *testing.T) {
			s := newSite(t)
			s.addGroup("Admins")
			list := directoryOf([]Group{{ExternalID: "g1", Name: "admins"}, {ExternalID: "g2", Name: "New"}}, row("1", "Ann", 0, "g1", "g2"))
			s.run(list)
			s.want("Ann [New]")
			s.answer("staff", "group:g1", choice)
			s.want(want)
			if again := s.run(list); again.Waits() || len(again.Changes) > 0 {
				t.Errorf("the next run gives %+v", again)
			}
			if choice == Skip {
				q := must.Get(s.Skipped(t.Context(), s.root, "staff"))[0]
				must.Get(s.Approve(t.Context(), s.root, "staff", Options{Answers: []Answer{{Question: q.ID, Choice: Same, Candidate: q.Candidates[0].ID}}}))
				s.want("Ann [Admins New]")
			}
		})
	}
}

func TestAGroupIsFollowedThroughRenames(t *testing.T) {
	s := newSite(t)
	run := func(name string) { s.run(directoryOf([]Group{{ExternalID: "g", Name: name}}, row("1", "Ann", 0, "g"))) }
	rename := func(old, name string) {
		s.byHand(put(decision.Policy{Groups: []decision.Group{{ID: s.group(old), Name: name}}}))
	}
	run("Lab")
	run("Science")
	s.sheet(row("1", "Bo", 0, "7A"))
	s.want("Ann [Science]", "Bo [7A]")

	rename("Science", "Ours")
	rename("7A", "Class 7A")
	run("Theirs")
	s.sheet(row("1", "Bo", 0, "7A"))
	s.want("Ann [Ours]", "Bo [Class 7A]")

	s.byHand(admin.LeaveGroup(s.person("Ann").ID, s.group("Ours")))
	s.byHand(admin.Delete(schema.Groups, s.group("Ours")))
	run("Theirs")
	s.want("Ann [Theirs]", "Bo [Class 7A]")
}

func TestSomeoneWhoWasDeletedComesBackAsANewPerson(t *testing.T) {
	s := newSite(t)
	directory := directoryOf(nil, row("1", "Bo", 2))
	s.sheet(row("1", "Ann", 1))
	s.run(directory)
	s.byHand(admin.Delete(schema.People, s.person("Ann").ID))
	s.byHand(admin.Delete(schema.People, s.person("Bo").ID))
	// An import may give a deleted person's id to someone else.
	s.byHand(put(decision.Policy{People: []decision.Person{{ID: 1, Name: "Stranger"}}}))

	wantNote(t, s.sheet(row("1", "Ann", 1)).Notes, "added again")
	s.run(directory)
	s.want("Stranger", "Ann #1")
	s.answer("staff", "person:1", Other)
	s.want("Stranger", "Ann #1", "Bo #2")
}

func TestAnAddressStandsInForAMissingID(t *testing.T) {
	s := newSite(t)
	s.sheet(row("", "Ann Lee", 1).at("ann@example.org"))
	s.sheet(row("", "Ann Berg", 1).at("Ann@example.org"))
	s.want("Ann Berg #1")
	s.sheet(row("17", "Ann Berg", 1).at("ann@example.org"))
	s.sheet(row("17", "Ann Berg", 2).at("berg@example.org"))
	s.want("Ann Berg #2")
}
