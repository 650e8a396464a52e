package replicate_test

import (
	"bytes"
	"encoding/json"
	"flag"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/replicate"
	"github.com/keyward-project/keyward/sync/report"
)

// firstFormat holds a gateway's files, and the first message of each route as it
// crossed the wire. Every later release must read them. Add another folder;
// never replace this one.
const firstFormat = "testdata/v1"

var makeFixture = flag.Bool("make-fixture", false, "write the fixture of a new format, if it is missing")

func writeFixture(t *testing.T) {
	t.Helper()
	must.Do(t, os.MkdirAll(firstFormat, 0o755))
	keep := func(name string, data []byte) {
		if _, err := os.Stat(filepath.Join(firstFormat, name)); err != nil && len(data) > 0 {
			must.Do(t, os.WriteFile(filepath.Join(firstFormat, name), data, 0o644))
		}
	}
	s := newServer(t, store.Options{Dir: t.TempDir()})
	s.put(school(2))
	restore := s.backup()
	s.put(block(1))
	s.failNext(1<<30, "P", func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		body, err := io.ReadAll(r.Body)
		must.Do(t, err)
		r.Body = io.NopCloser(bytes.NewReader(body))
		answer := httptest.NewRecorder()
		next.ServeHTTP(answer, r)
		route, id, _ := strings.Cut(strings.TrimPrefix(r.URL.Path, replicate.Prefix), "/")
		keep("journal-id", []byte(id))
		keep(route+".request", body)
		keep(route+".answer", answer.Body.Bytes())
		w.WriteHeader(answer.Code)
		_, _ = w.Write(answer.Body.Bytes())
	})
	g := newGateway(t, s.token("main"))
	s.send(report.Command{Action: report.Unlock, Door: "Gym"})
	g.open().grant(1, 2)
	g.run().awaitGrants(s, people(1, 2))
	testenv.Eventually(t, "a report", func() bool { return s.mainGateway().Revision.Number == 2 })
	g.stop()
	for _, name := range []string{"policy.db", "credential.json"} {
		data, err := os.ReadFile(filepath.Join(g.options.Dir, name))
		must.Do(t, err)
		keep(name, data)
	}
	restore()
	g.options.Join = s.token("main")
	g.start()
	testenv.Eventually(t, "the kept policy", func() bool {
		_, _, err := s.store.Kept(t.Context(), "main")
		return err == nil
	})
}

func fixture(t *testing.T, name string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(firstFormat, name))
	must.Do(t, err)
	return data
}

// enrolFromFixture replays the enrolment, and returns the credential.
func enrolFromFixture(t *testing.T, s *server) (secret string) {
	t.Helper()
	var enrolment struct{ Token string }
	var file struct{ Current struct{ Secret string } }
	must.Do(t, json.Unmarshal(fixture(t, "enrol.request"), &enrolment))
	must.Do(t, json.Unmarshal(fixture(t, "credential.json"), &file))
	must.Do(t, s.store.Invite(t.Context(), "test", "main", replicate.Token{Secret: enrolment.Token}.Digest()))
	if status, answer := s.request("POST enrol", "", fixture(t, "enrol.request")); status != http.StatusOK {
		t.Fatalf("enrolling: %d %s", status, answer)
	}
	return file.Current.Secret
}

func TestTheFirstFormatStillWorks(t *testing.T) {
	if _, err := os.Stat(firstFormat); err != nil && *makeFixture {
		writeFixture(t)
	}
	t.Run("a gateway's files", func(t *testing.T) {
		g := newGateway(t, "")
		g.options.Dir = copyDir(t, firstFormat)
		if health := g.open().client.Health(); g.opens(1) || !g.opens(2) || health.Name != "main" || health.Revision.Number != 2 {
			t.Errorf("want only person 2 let in, at revision 2; health = %+v", health)
		}
	})
	t.Run("an old gateway's requests", func(t *testing.T) {
		s := onSQLite(t)
		secret := enrolFromFixture(t, s)
		for route, name := range map[string]string{
			"POST journals/" + string(fixture(t, "journal-id")): "journals", "POST poll": "poll", "PUT report": "report",
		} {
			if status, answer := s.request(route, secret, fixture(t, name+".request")); status != http.StatusOK {
				t.Errorf("%s: %d %s", route, status, answer)
			}
		}
		kept, err := replicate.OpenKept(fixture(t, "kept.request"))
		must.Do(t, err)
		if len(s.events(event.AccessGranted)) != 2 || s.mainGateway().Revision.Number != 2 || opens(kept, 1) || !opens(kept, 2) {
			t.Error("the events, the report or the kept policy were misread")
		}
	})
	t.Run("an old server's answer", func(t *testing.T) {
		s := onSQLite(t)
		answer := fixture(t, "poll.answer")
		s.failNext(1, "POST poll", func(w http.ResponseWriter, _ *http.Request, _ http.Handler) { _, _ = w.Write(answer) })
		g := newGateway(t, s.token("main")).start()
		testenv.Eventually(t, "the command", func() bool { return len(g.knows().commands) == 1 })
		if g.opens(1) || !g.opens(2) || g.knows().commands[0].Door != "Gym" {
			t.Error("the policy or the command was misread")
		}
	})
}

func TestABadRequestIsRefusedAndStoresNothing(t *testing.T) {
	s := onSQLite(t)
	secret, batch := enrolFromFixture(t, s), fixture(t, "journals.request")
	own := "journals/" + string(fixture(t, "journal-id"))
	for _, c := range []struct {
		name, route string
		body        []byte
		want        string
	}{
		{"a changed event", "POST " + own, bytes.Replace(batch, []byte(`"person":2`), []byte(`"person":3`), 1), "event 2 has been changed"},
		{"another journal's events", "POST journals/" + string(event.NewJournalID()), batch, "event 1 has been changed"},
		{"a batch cut short", "POST " + own, batch[:len(batch)-9], "cut short"},
		{"a batch over the limit", "POST " + own, make([]byte, 4<<20+1), "at most 4194304 bytes"},
		{"no batch", "POST " + own, nil, "cut short"},
		{"a malformed journal id", "GET journals/%00", nil, "32 hex digits"},
		{"too many marks", "GET " + own + "/marks?after=0&limit=2001", nil, "limit from 1 to 2000"},
		{"a poll that is not JSON", "POST poll", []byte("{"), "bad request"},
		{"a kept policy without a revision", "PUT kept", batch, "revision"},
	} {
		if status, answer := s.request(c.route, secret, c.body); status != http.StatusBadRequest || !bytes.Contains(answer, []byte(c.want)) {
			t.Errorf("%s: %d %s, want 400 and %q", c.name, status, answer, c.want)
		}
	}
	for _, want := range []int{http.StatusOK, http.StatusConflict} {
		if status, answer := s.request("POST "+own, secret, batch); status != want {
			t.Errorf("the sound batch: %d %s, want %d", status, answer, want)
		}
	}
	if stored := len(s.events(event.AccessGranted)); stored != 2 {
		t.Errorf("%d events are stored, want 2", stored)
	}
}
