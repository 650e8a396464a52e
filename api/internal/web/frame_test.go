package web_test

import (
	"bufio"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/api/internal/web"
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
)

var wildcard = regexp.MustCompile(`\{\w+\}`)

// ask sends a route a request whose ids are all id.
func (c *client) ask(route web.Route, id string) answer {
	c.t.Helper()
	method, path, _ := strings.Cut(strings.TrimSuffix(route.Pattern, "{$}"), " ")
	if path = wildcard.ReplaceAllString(path, id) + "?key=K-900"; method == http.MethodGet {
		return c.get(path)
	}
	return c.post(path)
}

func TestOnlySigningInIsPublic(t *testing.T) {
	t.Parallel()
	c := newSchool(t).stranger()
	public := []string{"GET /sign-in", "POST /sign-in", "POST /sign-out", "GET /setup", "POST /setup", "GET /visit"}
	public = append(public, "GET /sign-in/code", "POST /sign-in/code", "GET /sign-in/provider", "GET /sign-in/provider/callback",
		"GET /forgot-password", "POST /forgot-password", "GET /new-password", "POST /new-password")
	public = append(public, "GET /confirm-keys", "POST /confirm-keys")
	for _, route := range web.Routes() {
		if route.Public != slices.Contains(public, route.Pattern) {
			t.Errorf("%s: public is %t", route.Pattern, route.Public)
		}
		if route.Public {
			continue
		}
		if got := c.ask(route, "1"); got.status != http.StatusUnauthorized && !strings.HasPrefix(got.path, "/sign-in") {
			t.Errorf("%s answers a stranger with %d at %s", route.Pattern, got.status, got.path)
		}
	}
}

func TestEveryPageAnswersEveryRoleAndChangesNothing(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	s.must(web.ParseTemplates())
	for _, u := range []user{root, secretary, ada} {
		c := s.as(u)
		before, err := s.store.LastEventID(t.Context())
		s.must(err)
		for _, route := range web.Routes() {
			if !strings.HasPrefix(route.Pattern, http.MethodGet) {
				continue
			}
			got := c.ask(route, "1")
			if got.status >= http.StatusInternalServerError {
				t.Errorf("%s answers %s with %d", route.Pattern, u.name, got.status)
			}
			if policy := got.header.Get("Content-Security-Policy"); !strings.HasPrefix(policy, "default-src 'none'") || strings.Contains(policy, "unsafe") {
				t.Errorf("%s has the content security policy %q", route.Pattern, policy)
			}
			if u != root {
				got.hides("Eli Student", "ada@school.example")
			}
		}
		after, err := s.store.LastEventID(t.Context())
		if s.must(err); after != before {
			t.Errorf("looking at pages as %s left %d events", u.name, after-before)
		}
	}
}

func TestTheMenuOffersWhatRolesAllow(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	if start := s.as(alan).get("/").shows("Overview", "My keys", "Desk", "Cabinets and doors", "History"); start.path != "/overview" {
		t.Errorf("an administrator starts at %s", start.path)
	}
	s.as(secretary).get("/").shows("Desk", "History").hides("My keys", "Gateways and devices")
	teacher := s.as(ada)
	teacher.get("/").shows("My keys").hides("/overview", "/desk", "/places", "/history")
	for _, path := range []string{"/overview", "/desk", "/places", "/places/doors", "/history", "/history/export", "/pick/people"} {
		teacher.get(path).fails(http.StatusForbidden, "Your roles do not allow this")
	}

	_, err := s.accounts.SaveLogin(t.Context(), s.accounts.Console(), ada.id, account.LoginChange{Roles: []string{}})
	s.must(err)
	teacher.get("/").shows("Ask an administrator for a role")
}

func TestBadRequestsAreExplained(t *testing.T) {
	t.Parallel()
	c := newSchool(t).as(root)
	for path, want := range map[string]string{
		"/desk?page=two":            "Page must be a whole number",
		"/desk?state=bent":          `A key is never "bent"`,
		"/history?from=03/04/2027":  "is not a time",
		"/history/export?person=-1": "Person must be a whole number",
		"/history?door=%00":         "not text",
		"/history?door=%ff":         "not text",
		"/history?door=%zz":         "cannot be read",
		"/overview?around=soon":     "Around:",
	} {
		c.get(path).fails(http.StatusBadRequest, want)
	}
	c.get("/nowhere").fails(http.StatusNotFound, "There is no page at this address")
	c.get("/history/events/first").fails(http.StatusNotFound)
	c.post("/key/check-out", "comment", strings.Repeat("x", 1<<20)).fails(http.StatusBadRequest, "1 MiB")
	for _, edge := range []string{"/overview?around=0001-01-01", "/overview?around=9999-12-31", "/overview/day?date=9999-12-31", "/places?page=9999999999"} {
		if got := c.get(edge); got.status >= http.StatusInternalServerError {
			t.Errorf("%s: status %d", edge, got.status)
		}
	}

	request := c.request(http.MethodPost, "/places/lockdown?where=site", nil)
	request.Header.Set("Sec-Fetch-Site", "cross-site")
	if c.send(request).fails(http.StatusForbidden); c.policy().SiteLockedDown() {
		t.Error("another site's page locked the school down")
	}
}

func TestALivePageEndsWithItsSignIn(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	c := s.as(ada)
	request := c.request(http.MethodGet, "/my-keys", nil)
	request.Header.Set("Accept", "text/event-stream")
	response, err := c.http.Do(request)
	s.must(err)
	defer response.Body.Close()
	stream := bufio.NewReader(response.Body)
	await := func(text string) {
		t.Helper()
		for line := ""; !strings.Contains(line, text); {
			if line, err = stream.ReadString('\n'); err != nil || strings.Contains(line, "Secret") {
				t.Fatalf("waiting for %q: %v, %s", text, err, line)
			}
		}
	}
	await("Minibus")
	storetest.Put(t, s.store, decision.Policy{Keys: []decision.Key{
		{ID: "K-901", Label: "Trailer", Groups: []decision.GroupID{3}}, {ID: "K-203", Label: "Secret", Groups: []decision.GroupID{2}},
	}})
	await("Trailer")
	s.must(s.accounts.EndSignIns(t.Context(), s.accounts.Console(), ada.id))
	await("event: gone")
}

func TestLongListsArePagedAndSearched(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	var many decision.Policy
	for i := range 120 {
		many.Keys = append(many.Keys, decision.Key{ID: decision.KeyID(fmt.Sprintf("L-%03d", i)), Label: "Locker"})
		many.People = append(many.People, decision.Person{ID: decision.PersonID(100 + i), Name: fmt.Sprintf("Pupil %03d", i)})
	}
	storetest.Put(t, s.store, many)
	c := s.as(alan)
	c.get("/desk?q=locker").shows("1 to 50 of 120", "L-049").hides("L-050", "Previous")
	last := c.get("/desk?q=locker&page=3").shows("101 to 120 of 120", "L-119").hides("L-099", "Next")
	if !strings.Contains(last.body, `href="/desk?page=2&amp;q=locker"`) {
		t.Error("the link to the previous page drops the search")
	}
	c.get("/pick/people?q=pupil").shows("Pupil 007", "112 more").hides("Pupil 008")
	c.get("/pick/people?q=pupil+119").shows(`"value":"219"`)
}
