package e2e

import (
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
)

const newcomersCard decision.Badge = "uid:BA839D03"

// wantRefused shows the newcomer's card at the entrance. The gym, which has the same rule and
// has just opened for the card, would take it for a repeated read.
func (s *school) wantRefused() {
	s.t.Helper()
	s.awaitPolicy()
	must.Do(s.t, s.entrance.Tap(newcomersCard))
	s.awaitStory([]string{"access.granted: person 3, Gym", "access.denied: person 3, Main entrance"})
	if unlocks := len(s.entrance.Unlocks()); unlocks != 0 {
		s.t.Errorf("the entrance has unlocked %d times", unlocks)
	}
	if !slices.ContainsFunc(s.history(), func(e event.Event) bool {
		return e.Type == event.AccessDenied && strings.Contains(e.Reason, "disabled")
	}) {
		s.t.Error("the refusal has another reason")
	}
}

func TestSomeoneDisabledInLDAPIsRefusedAtTheDoor(t *testing.T) {
	t.Parallel()
	const cy = "uid=cy,ou=people," + testenv.LDAPBase
	directory := testenv.Slapd(t, testenv.SlapdOptions{LDIF: "dn: " + cy + "\nobjectClass: inetOrgPerson\ncn: Cy\nsn: Cy\ncarLicense: BA839D03\n\n" +
		"dn: cn=Science,ou=groups," + testenv.LDAPBase + "\nobjectClass: groupOfNames\nmember: " + cy + "\n\n" +
		"dn: cn=Staff,ou=groups," + testenv.LDAPBase + "\nobjectClass: groupOfNames\nmember: cn=Science,ou=groups," + testenv.LDAPBase,
	})
	s := newSchool(t, testenv.Database(t))
	s.office.write("ldap-password", testenv.LDAPPassword+"\n")
	s.office.write("keyward.yaml", s.serverConfig()+fmt.Sprintf(`directories:
  - {name: staff, kind: openldap, url: %q, ca_file: %q, bind_dn: %q, password: "file:ldap-password",
     base: %q, attributes: {badge: carLicense}, badge_format: uid}
`, directory.URL, directory.Certificate.CertFile, testenv.LDAPReader, testenv.LDAPBase))
	server := s.startServer()
	s.startGateway()
	testenv.Eventually(t, "the first run", func() bool { return strings.Contains(s.office.run("source", "list", "--json"), `"last_run"`) })
	s.office.run("source", "answer", "staff", "all", "same")
	s.awaitPolicy()
	s.enter(s.gym, newcomersCard)

	directory.Set(t, cy, "pwdAccountLockedTime", "000001010000Z")
	if tried := s.office.run("source", "run", "staff", "--dry-run"); !strings.Contains(tried, "leaves   Cy") {
		t.Errorf("a dry run prints %s", tried)
	}
	// A restart makes the next scheduled run due.
	server.stop()
	s.startServer()
	testenv.Eventually(t, "the scheduled run", func() bool { return strings.Contains(s.office.run("source", "show", "staff"), "1 leaving") })
	s.wantRefused()
	if again := s.office.run("source", "run", "staff"); !strings.Contains(again, "Nothing to change") {
		t.Errorf("another run prints %s", again)
	}
}

func TestSomeoneDisabledBySCIMIsRefusedAtTheDoor(t *testing.T) {
	t.Parallel()
	s := newSchool(t, testenv.Database(t))
	s.startServer()
	s.startGateway()
	token := strings.TrimSpace(s.office.run("token", "create", "provisioning", "--role", "admin", "--source", "entra"))
	send := func(method, path, body string) (id string) {
		t.Helper()
		request := must.Get(http.NewRequestWithContext(t.Context(), method, "http://"+s.serverAddr+"/scim/v2"+path, strings.NewReader(body)))
		request.Header.Set("Authorization", "Bearer "+token)
		response, err := http.DefaultClient.Do(request)
		must.Do(t, err)
		defer response.Body.Close()
		var answer struct{ ID, Detail string }
		if err := json.NewDecoder(response.Body).Decode(&answer); err != nil || answer.ID == "" {
			t.Fatalf("%s %s: %s %s (%v)", method, path, response.Status, answer.Detail, err)
		}
		return answer.ID
	}
	cy := send(http.MethodPost, "/Users", `{"userName":"cy@example.org","urn:ietf:params:scim:schemas:extension:keyward:2.0:User":{"badge":"uid:BA839D03"}}`)
	staff := send(http.MethodPost, "/Groups", `{"displayName":"Staff","members":[{"value":"`+cy+`"}]}`)
	s.office.run("source", "answer", "entra", "group:"+staff, "same")
	s.awaitPolicy()
	s.enter(s.gym, newcomersCard)

	send(http.MethodPatch, "/Users/"+cy, `{"Operations":[{"op":"Replace","path":"active","value":"False"}]}`)
	s.wantRefused()
}
