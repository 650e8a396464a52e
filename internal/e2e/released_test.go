package e2e

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/internal/testenv/release"
	"github.com/keyward-project/keyward/sync/report"
)

func TestReleasesWorkSideBySide(t *testing.T) {
	t.Parallel()
	released := release.Binary(t)
	for name, binaries := range map[string]struct{ server, gateway string }{
		"a released gateway under today's server": {binary, released},
		"today's gateway under a released server": {released, binary},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := newSchoolWith(t, testenv.Database(t), binaries.server, binaries.gateway)
			s.startServer()
			s.startGateway()
			var want []string
			then := func(lines ...string) {
				t.Helper()
				want = append(want, lines...)
				s.awaitStory(want)
			}

			s.useCabinet(adasFob, s.cabinet.Take)
			s.enter(s.gym, adasCard)
			then("access.granted: person 1, K-101", "key.taken: person 1, K-101", "access.granted: person 1, Gym")
			s.wantKey(keyLine{"K-101", "issued", 1})

			s.office.run("badge", "block", string(bensCard))
			s.awaitPolicy()
			must.Do(t, s.gym.Tap(bensCard))
			then("access.denied: uid:BA839D02, Gym")

			s.office.run("lockdown", "start", "School")
			s.awaitPolicy()
			must.Do(t, s.entrance.Tap(adasCard))
			then("access.denied: person 1, Main entrance")
			s.office.run("lockdown", "lift", "School")
			s.awaitPolicy()

			s.office.run("key", "hand-over", "K-101", "Ben")
			testenv.Eventually(t, "the hand-over", func() bool { return jsonLines[keyLine](s, "keys")[0].Holder == 2 })
			s.office.run("unlock", "Main entrance")
			testenv.Eventually(t, "the remote unlock", func() bool { return len(s.entrance.Unlocks()) == 1 })
			s.wantUnlocks(1)
			s.office.run("verify")
		})
	}
}

func TestAnUpgradeKeepsWhatTheReleaseStored(t *testing.T) {
	t.Parallel()
	released := release.Binary(t)
	for name, database := range map[string]func(testing.TB) string{"SQLite": func(testing.TB) string { return "" }, "Postgres": testenv.Database} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := newSchoolWith(t, database(t), released, released)
			token := strings.TrimSpace(s.office.run("token", "create", "payroll", "--role", "admin"))
			server, gateway := s.startServer(), s.startGateway()
			s.useCabinet(adasFob, s.cabinet.Take)
			s.office.run("badge", "block", string(bensCard), "--comment", "Lost on the bus")
			s.office.run("key", "reserve", "K-101", "Ben", "--from", "2090-01-01", "--until", "2090-01-02")
			s.awaitPolicy()
			s.awaitEvents("key.taken", 1)
			answers := s.answers(token)
			s.office.run("backup", "released.backup")

			// The gateway is upgraded with a lockdown of its own and an event that it has yet to send.
			server.stop()
			s.enter(s.gym, adasCard)
			s.pi.run("local", "lockdown")
			gateway.stop()
			s.office.binary, s.pi.binary = binary, binary

			server = s.startServer()
			release.Keeps(t, answers, s.answers(token))
			server.stop()

			s.startGateway()
			s.awaitStatus("the lockdown to hold", func(status report.Status) bool { return status.Doors[0].Lockdown })
			s.pi.run("local", "lift")
			must.Do(t, s.gym.Tap(bensCard))
			s.useCabinet(adasFob, s.cabinet.Put)
			s.enter(s.entrance, adasCard)

			server = s.startServer()
			s.awaitEvents("access.granted", 4)
			s.awaitEvents("access.denied", 1)
			s.awaitEvents("key.returned", 1)
			s.wantKey(keyLine{"K-101", "available", 0})
			if unlocks := len(s.gym.Unlocks()); unlocks != 1 {
				t.Errorf("the gym has unlocked %d times, want once: a blocked badge opened it", unlocks)
			}
			s.office.run("verify")

			server.stop()
			s.office.run("restore", "--replace", "released.backup")
			s.wantKey(keyLine{"K-101", "issued", 1})
			s.office.run("verify")
		})
	}
}

// awaitEvents waits for the server to list n events of a type, and no more.
func (s *school) awaitEvents(eventType string, n int) {
	s.t.Helper()
	testenv.Eventually(s.t, fmt.Sprint(n, " of ", eventType), func() bool {
		return strings.Count(s.office.run("events", "--type", eventType, "--json"), "\n") == n
	})
}

// answers returns every value that the commands and the API give about a site at
// rest, a line for each. It leaves out sentences, which may be reworded, and
// whatever moves with the time.
func (s *school) answers(token string) []string {
	s.t.Helper()
	var lines []string
	for _, command := range []string{
		"keys", "doors Ada", "who Gym", "check Ada Gym", "gateways", "token list", "events --type key", "events --type access",
	} {
		for line := range strings.Lines(s.office.run(append(strings.Fields(command), "--json")...)) {
			lines = append(lines, jsonValues(command, json.RawMessage(line))...)
		}
	}
	for _, route := range []string{
		"users", "users/1", "groups", "door-groups", "key-groups", "keys", "keys/K-101/holder", "rules", "blocks", "reservations",
		"settings", "roles", "stats", "check/1/1", "events?type=key",
	} {
		request := must.Get(http.NewRequestWithContext(s.t.Context(), http.MethodGet, "http://"+s.serverAddr+"/api/"+route, nil))
		request.Header.Set("Authorization", "Bearer "+token)
		response, err := http.DefaultClient.Do(request)
		must.Do(s.t, err)
		var body json.RawMessage
		must.Do(s.t, json.NewDecoder(response.Body).Decode(&body))
		must.Do(s.t, response.Body.Close())
		if response.StatusCode != http.StatusOK {
			s.t.Fatalf("GET /api/%s: %d %s", route, response.StatusCode, body)
		}
		lines = append(lines, jsonValues("/api/"+route, body)...)
	}
	s.office.run("export", "exported.yaml")
	exported := must.Get(os.ReadFile(filepath.Join(s.office.dir, "exported.yaml")))
	return append(lines, strings.Split(string(exported), "\n")...)
}

// jsonValues lists each value of a document behind its path.
func jsonValues(path string, value json.RawMessage) []string {
	var object map[string]json.RawMessage
	var list []json.RawMessage
	var lines []string
	switch {
	case json.Unmarshal(value, &object) == nil:
		for _, name := range slices.Sorted(maps.Keys(object)) {
			if slices.Contains([]string{"reason", "summary", "timing", "at", "contact", "last_used", "online", "status"}, name) {
				lines = append(lines, path+"."+name)
			} else {
				lines = append(lines, jsonValues(path+"."+name, object[name])...)
			}
		}
	case json.Unmarshal(value, &list) == nil:
		for _, item := range list {
			lines = append(lines, jsonValues(path+"[]", item)...)
		}
	default:
		lines = append(lines, path+" = "+string(value))
	}
	return lines
}
