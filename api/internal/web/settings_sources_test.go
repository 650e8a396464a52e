package web_test

import (
	"fmt"
	"net/http"
	"regexp"
	"testing"

	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/source"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestSettingsShowsASourceAndSettlesWhatItWaitsFor(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	c := s.as(alan)
	c.get("/settings/export").hides("Sources")

	accounts := must.Get(account.Open(t.Context(), s.store, account.Options{}))
	sources := source.New(s.store, admin.New(s.store, accounts, nil), accounts)
	who := sources.Scheduled("staff")
	list := source.List{Source: "staff", Kind: source.LDAP, Missing: source.Disable, People: []source.Person{
		{ExternalID: "ben " + markup, Fields: source.Fields{Name: new("Ben Chemist")}},
		{ExternalID: "markup", Fields: source.Fields{Name: new("Eve " + markup), Email: new("eve@example.org")}},
		{ExternalID: "nameless"},
	}}
	for i := range 7 {
		list.People = append(list.People, source.Person{ExternalID: fmt.Sprint(i), Fields: source.Fields{Name: new(fmt.Sprint("Leaver ", i))}})
	}
	must.Get(sources.Run(t.Context(), who, list, source.Options{}))
	list.People = list.People[:3]
	must.Get(sources.Run(t.Context(), who, list, source.Options{}))
	must.Do(t, sources.Fail(t.Context(), who, "staff", source.LDAP, reason.OrText(nil, "the directory does not answer")))

	const page = "/settings/sources/staff"
	c.get("/settings/export").shows("Sources")
	c.get("/settings/sources").shows("staff LDAP Not working", "8 joining")
	c.get(page).shows("The directory does not answer.", "A run waits for approval", "1 question waits", "a new person needs a name", "Leaver 6 Joins")
	s.as(secretary).get(page).fails(http.StatusForbidden)

	b := s.browseAs(alan)
	for name, path := range map[string]string{"sources": "/settings/sources", "source": page, "source-held": page + "/held", "source-questions": page + "/questions"} {
		b.open(path)
		b.look(name)
	}

	c.get(page+"/questions").shows("Is it the same person?", "The same as Ben Chemist")
	c.post(page+"/questions", "answer person:ben "+markup, "skip").shows("Left out", "Answer again").hides("question waits")
	c.get(page+"/questions?show=skipped").shows("leaves these out", "The same as Ben Chemist", "Add as new")
	c.post(page+"/questions", "answer person:ben "+markup, "2").shows("1 answer is saved.").hides("question waits", "Left out")
	s.as(secretary).get("/people/2").shows("Source staff", "It supplies: name.")

	held := c.get(page+"/held").shows("would disable 7 of its 9 people", "Leaver 0 Leaves")
	c.post(page+"/approve", "plan", "stale").fails(http.StatusConflict, "since the preview")
	plan := regexp.MustCompile(`name="plan" value="(\w+)"`).FindStringSubmatch(held.body)[1]
	c.post(page+"/approve", "plan", plan).shows("7 leaving").hides("waits for approval")

	c.post(page+"/rename", "name", "Our staff").shows("The source is renamed.", "Our staff")
	c.post("/settings/sources/Our%20staff/delete").shows("No sources")
	c.get("/people/2").hides("It supplies")
}
