package e2e

import (
	"fmt"
	"io"
	"net/http"
	"net/http/cookiejar"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/internal/testenv/release"
	"github.com/keyward-project/keyward/sync/event"
)

// phone calls the API with a cookie, or else with a token.
type phone struct {
	*school
	client http.Client
	token  string
}

// adasPhone gives Ada a login with the role user, and signs her in.
func (s *school) adasPhone() *phone {
	const login = `{"username":"ada","password":"correct horse"}`
	office := &phone{school: s, token: strings.TrimSpace(s.office.run("token", "create", "office", "--role", "admin"))}
	office.want("PUT", "users/1/login", login, http.StatusOK, "")
	office.want("POST", "doors/1/open", "{}", http.StatusForbidden, "only a signed-in person")
	p := &phone{school: s, client: http.Client{Jar: must.Get(cookiejar.New(nil))}}
	p.want("POST", "login", login, http.StatusOK, "")
	return p
}

func (p *phone) call(method, path, body string) (status int, answer string) {
	p.t.Helper()
	request := must.Get(http.NewRequestWithContext(p.t.Context(), method, "http://"+p.serverAddr+"/api/"+path, strings.NewReader(body)))
	request.Header.Set("Content-Type", "application/json")
	if p.token != "" {
		request.Header.Set("Authorization", "Bearer "+p.token)
	}
	response, err := p.client.Do(request)
	must.Do(p.t, err)
	defer response.Body.Close()
	return response.StatusCode, string(must.Get(io.ReadAll(response.Body)))
}

func (p *phone) want(method, path, body string, status int, text string) {
	p.t.Helper()
	if got, answer := p.call(method, path, body); got != status || !strings.Contains(answer, text) {
		p.t.Fatalf("%s %s = %d %s, want %d with %q", method, path, got, answer, status, text)
	}
}

// awaitOffer waits until an action is on offer, and nothing is offline.
func (p *phone) awaitOffer(action string) {
	p.t.Helper()
	testenv.Eventually(p.t, "the offer to "+action, func() bool {
		_, offers := p.call("GET", "phone", "")
		return strings.Contains(offers, `"action":"`+action+`"`) && !strings.Contains(offers, `"offline":true`)
	})
}

func TestAPhoneAndAClerkOpenWithoutABadge(t *testing.T) {
	t.Parallel()
	s := newSchool(t, "")
	s.pi.write("keyward.yaml", strings.NewReplacer(
		"lock: entrance/1}", "lock: entrance/1, phone: true}", "[office-locks]}", "[office-locks], phone: true}",
	).Replace(s.gatewayConfig()))
	s.startServer()
	gateway, ada := s.startGateway(), s.adasPhone()

	ada.awaitOffer("take")
	for range 2 {
		ada.want("POST", "doors/1/open", `{"idempotency_key":"one tap"}`, http.StatusOK, `"state":"accepted"`)
	}
	ada.want("POST", "doors/2/open", "{}", http.StatusConflict, "not set to open from a phone")
	ada.want("POST", "keys/K-101/take", "{}", http.StatusOK, "")
	s.workSlot(s.cabinet.Take)
	ada.awaitOffer("return")
	ada.want("POST", "keys/K-101/return", "{}", http.StatusOK, "")
	s.workSlot(s.cabinet.Put)

	s.office.run("key", "issue", "K-101", "Ben", "--now")
	s.workSlot(s.cabinet.Take)
	s.awaitEvents("key.taken", 2)
	s.office.run("key", "return", "K-101", "--now")
	s.workSlot(s.cabinet.Put)
	s.awaitEvents("key.returned", 2)

	// A gateway that wakes after the request has lapsed leaves the door alone.
	gateway.signal(syscall.SIGSTOP)
	ada.want("POST", "doors/1/open", "{}", http.StatusConflict, "did not answer in time")
	gateway.signal(syscall.SIGCONT)
	s.office.run("badge", "block", string(bensCard), "--wait", testenv.Patience.String())
	if n := len(s.entrance.Unlocks()); n != 1 {
		t.Errorf("the entrance has unlocked %d times, want once", n)
	}

	var story []string
	for _, e := range jsonLines[event.Event](s, "events") {
		if e.Alarm && e.Key != "" {
			t.Errorf("there is an alarm: %+v", e)
		}
		if e.Type == event.KeyTaken || e.Type == event.KeyReturned || e.Type == event.AccessGranted && e.Door != "" {
			story = append(story, fmt.Sprint(e.Type, " ", e.Person, " by ", e.By))
		}
	}
	slices.Sort(story)
	want := []string{
		"access.granted 1 by person:1",
		"key.returned 1 by person:1", "key.returned 2 by command line", "key.taken 1 by person:1", "key.taken 2 by command line",
	}
	if !slices.Equal(story, want) {
		t.Errorf("the history has %q, want %q", story, want)
	}
}

func TestAReleasedGatewayIsAskedToOpenNothingWithoutABadge(t *testing.T) {
	t.Parallel()
	s := newSchoolWith(t, "", binary, release.Binary(t))
	s.startServer()
	s.startGateway()
	ada := s.adasPhone()
	testenv.Eventually(t, "the server to know that the door's gateway is too old", func() bool {
		status, answer := ada.call("POST", "doors/1/open", "{}")
		return status == http.StatusConflict && strings.Contains(answer, "too old")
	})
	ada.want("GET", "phone", "", http.StatusOK, "[]")
	ada.want("POST", "keys/K-101/take", "{}", http.StatusConflict, "too old")
	s.office.fails("too old", "key", "issue", "K-101", "Ben", "--now")
	if made := s.office.run("events", "--type", "request", "--json"); made != "" {
		t.Errorf("a request was made: %s", made)
	}
}
