package source

import (
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/testenv/must"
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

func TestWhatWasAddedByHandStays(t *testing.T) {
	s := newSite(t)
	s.sheet(row("1", "Ann", 1, "7A"))
	ann := s.person("Ann").ID
	choir := s.addGroup("Choir")
	s.byHand(admin.JoinGroup(ann, choir))
	s.byHand(admin.AddBadge(ann, string(card(5))))
	s.byHand(admin.ChangePerson(ann, admin.PersonChange{Email: new("ann@example.org")}))

	s.sheet(row("1", "Ann", 5, "8A", "Choir").at(""))
	s.sheet(row("1", "Ann", 2, "9A").at(""))
	s.want("Ann #5 #2 [9A Choir]")
	if s.person("Ann").Email == "" {
		t.Error("an empty cell cleared an address that was given by hand")
	}
}

func TestRestatingByHandDoesNotTakeOver(t *testing.T) {
	s := newSite(t)
	s.sheet(row("1", "Ann", 1, "7A").until("2031-06-30").disabled(true))
	s.byHand(admin.ChangePerson(s.person("Ann").ID, admin.PersonChange{
		Name: new("Anne"), Groups: &[]decision.GroupID{s.group("7A")}, Badges: &[]string{string(card(1))},
		Disabled: new(true), ValidUntil: new(bound("2031-06-30").Date()),
	}))
	s.sheet(row("1", "Ann", 2, "8A").until("2032-06-30").disabled(false))
	s.want("Ann #2 [8A] until 2032-06-30")
}

func TestALostBadgeIsNotGivenBack(t *testing.T) {
	for name, c := range map[string]struct {
		blocked bool
		note    string
	}{"blocked": {true, "is blocked"}, "only taken away": {false, "taken away by hand"}} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t)
			s.sheet(row("1", "Ann", 1))
			if c.blocked {
				s.byHand(admin.BlockBadge(string(card(1)), "lost"))
			}
			s.byHand(admin.ChangePerson(s.person("Ann").ID, admin.PersonChange{Badges: &[]string{string(card(5))}}))
			for range 2 {
				wantNote(t, s.sheet(row("1", "Ann", 1)).Notes, c.note)
				s.want("Ann #5")
			}
		})
	}
}

func TestABadgePassesOnlyFromSomeoneWhoHasNoMoreUseForIt(t *testing.T) {
	s := newSite(t)
	s.addByHand("Teacher", "", 9)
	s.run(List{Source: "club", Kind: Sheet, People: []Person{row("1", "Member", 8)}})
	s.sheet(row("1", "Ann", 1), row("2", "Bo", 2))
	for range 2 {
		result := s.sheet(row("3", "Cy", 9), row("4", "Di", 8), row("5", "Ed", 1), row("6", "Flo", 2), row("1", "Ann", 1), row("2", "Bo", 2).disabled(true))
		s.want("Teacher #9", "Member #8", "Ann #1", "Bo disabled", "Cy", "Di", "Ed", "Flo #2")
		for _, fault := range []string{"Cy: a badge that the source lists stays with Teacher", "stays with Member", "stays with Ann"} {
			wantNote(t, result.Faults, fault)
		}
	}
}

func TestASourceEnablesOnlyWhomItDisabled(t *testing.T) {
	ann, bo := row("1", "Ann", 0), row("2", "Bo", 0)
	setDisabled := func(is bool) func(site) {
		return func(s site) { s.byHand(admin.ChangePerson(s.person("Ann").ID, admin.PersonChange{Disabled: &is})) }
	}
	list := func(people ...Person) func(site) { return func(s site) { s.sheet(append(people, bo)...) } }
	off, on := ann.disabled(true), ann.disabled(false)
	for name, c := range map[string]struct {
		steps []func(site)
		want  string
	}{
		"dropped, and listed again":         {[]func(site){list(), list(ann)}, "Ann"},
		"disabled, and enabled":             {[]func(site){list(off), list(on)}, "Ann"},
		"disabled, and only listed":         {[]func(site){list(off), list(), list(ann)}, "Ann disabled"},
		"by hand":                           {[]func(site){setDisabled(true), list(on)}, "Ann disabled"},
		"by hand, and then by the source":   {[]func(site){setDisabled(true), list(off), list(), list(on)}, "Ann disabled"},
		"by the source, and anew by hand":   {[]func(site){list(off), setDisabled(false), setDisabled(true), list(on)}, "Ann disabled"},
		"enabled by hand against its word":  {[]func(site){list(off), setDisabled(false), list(off)}, "Ann disabled"},
		"disabled twice by the source":      {[]func(site){list(off), setDisabled(false), list(off), list(on)}, "Ann"},
		"dropped, and then enabled by hand": {[]func(site){list(), setDisabled(false), list()}, "Ann"},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t)
			s.sheet(ann, bo)
			for _, step := range c.steps {
				step(s)
			}
			s.want(c.want, "Bo")
		})
	}
}

func TestAnEndDateThatWasSetByHandStands(t *testing.T) {
	s := newSite(t)
	s.sheet(row("1", "Ann", 0).until("2031-06-30"))
	for _, step := range []struct{ byHand, source, want string }{
		{"2031-03-01 12:00", "2031-06-30", "2031-03-01 12:00"},
		{"", "", "2031-03-01 12:00"},
		{"", "2031-02-01", "2031-02-01"},
		{"", "2032-06-30", "2031-03-01 12:00"},
		{"2032-07-31", "2032-06-30", "2032-07-31"},
		{"2032-06-30", "2033-06-30", "2033-06-30"},
	} {
		if step.byHand != "" {
			ann := s.person("Ann")
			ann.SetValidity(decision.Validity{Until: bound(step.byHand)})
			s.byHand(put(decision.Policy{People: []decision.Person{ann}}))
		}
		s.sheet(row("1", "Ann", 0).until(step.source))
		s.want("Ann until " + step.want)
	}
}

func TestAMembershipWithDatesIsNotMadeEndless(t *testing.T) {
	s := newSite(t)
	s.sheet(row("1", "Ann", 0), row("2", "Bo", 0, "Lab"))
	s.byHand(put(decision.Policy{People: []decision.Person{{ID: 1, Name: "Ann", Memberships: []decision.Membership{{Group: 1, ValidUntil: bound("2031-01-01")}}}}}))
	wantNote(t, s.sheet(row("1", "Ann", 0, "Lab"), row("2", "Bo", 0)).Notes, `"Lab" keeps the dates`)
	s.want("Ann", "Bo")
	if len(s.person("Ann").Memberships) != 1 {
		t.Error("the membership is gone")
	}
}

func TestAPINThatWasChangedByHandStaysUntilTheSourceHasANewOne(t *testing.T) {
	s := newSite(t)
	withPIN := func(pin string) Person { return row("1", "Ann", 0).with(func(p *Person) { p.PIN = &pin }) }
	s.sheet(withPIN("1111"))
	s.byHand(admin.ChangePerson(s.person("Ann").ID, admin.PersonChange{PIN: new("2222")}))
	for _, step := range [][2]string{{"1111", "2222"}, {"3333", "3333"}} {
		if s.sheet(withPIN(step[0])); !s.person("Ann").PIN.Matches(step[1]) {
			t.Errorf("after %s, the PIN is not %s", step[0], step[1])
		}
	}
}

func TestAChangedSurnameKeepsTheLogin(t *testing.T) {
	s := newSite(t)
	s.sheet(row("1", "Ann Lee", 0).at("lee@example.org"))
	ann := s.person("Ann Lee").ID
	s.giveLogin(ann, authz.User)
	s.sheet(row("1", "Ann Berg", 0).at("berg@example.org"))
	if p := s.person("Ann Berg"); p.ID != ann || p.Email != "berg@example.org" || must.Get(s.accounts.Login(t.Context(), s.root, ann)).Username == "" {
		t.Errorf("got %+v, or she lost her login", p)
	}
}

func TestOnlyWhoMaySetAPasswordChangesTheAddressOfItsLogin(t *testing.T) {
	s := newSite(t)
	ann := row("1", "Ann", 0).at("ann@example.org")
	s.sheet(ann)
	s.run(directoryOf(nil, row("1", "Bo", 0).at("bo@example.org")))
	s.giveLogin(s.person("Ann").ID, authz.Root)
	s.giveLogin(s.person("Bo").ID, authz.User)

	result := must.Get(s.Run(t.Context(), s.as(authz.Admin), sheetOf(ann.at("eve@example.org")), Options{}))
	wantNote(t, result.Faults, "Ann: they have a login")
	wantNote(t, s.run(directoryOf(nil, row("1", "Bo", 0).at("eve@example.org"))).Faults, "Bo: they have a login")
	_, err := s.admin.Apply(t.Context(), s.as(authz.Admin), admin.ChangePerson(s.person("Ann").ID, admin.PersonChange{Email: new("eve@example.org")}))
	wantError(t, err, errkind.ErrForbidden, "may set their password")
	if ann, bo := s.person("Ann").Email, s.person("Bo").Email; ann != "ann@example.org" || bo != "bo@example.org" {
		t.Errorf("the addresses are %s and %s", ann, bo)
	}
	must.Get(s.admin.Apply(t.Context(), s.as(authz.Admin), admin.ChangePerson(s.person("Bo").ID, admin.PersonChange{Email: new("new@example.org")})))
}
