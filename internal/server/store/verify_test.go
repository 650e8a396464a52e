package store_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func wantFault(t *testing.T, s *store.Store, words string) {
	t.Helper()
	chains := must.Get(s.Verify(t.Context()))
	if !slices.ContainsFunc(chains, func(c store.Chain) bool { return strings.Contains(c.Fault, words) }) {
		t.Errorf("verdicts %+v, want the fault %q", chains, words)
	}
}

func TestVerifyNamesTheFirstBadEvent(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, db store.Options) {
		s := storetest.Open(t, db)
		// Each case spoils a journal of its own, which is the latest.
		const latest = ` journal = (SELECT max(number) FROM journals)`
		for _, c := range []struct{ name, sql, want string }{
			{"erased personal values", `UPDATE events SET personal = NULL WHERE` + latest, ""},
			{"a changed body", `UPDATE events SET body = hash WHERE seq >= 2 AND` + latest, "event 2 has been changed"},
			{"a changed comment", `UPDATE events SET personal = body WHERE seq = 3 AND` + latest, "event 3 has been changed"},
			{"a shortened hash", `UPDATE events SET hash = substr(hash, 2) WHERE seq = 3 AND` + latest, "event 3 has been changed"},
			{"a changed person column", `UPDATE events SET person = 9 WHERE seq = 2 AND` + latest, "event 2 has been changed"},
			{"a changed time column", `UPDATE events SET time = time + 1 WHERE seq = 4 AND` + latest, "event 4 has been changed"},
			{"a hidden door", `UPDATE events SET door = NULL WHERE seq = 1 AND` + latest, "event 1 has been changed"},
			{"a hidden alarm flag", `UPDATE events SET alarm = NOT alarm WHERE seq = 2 AND` + latest, "event 2 has been changed"},
			{"an end moved back", `UPDATE journals SET seq = 3 WHERE number = (SELECT max(number) FROM journals)`, "event 3 is not the one"},
			{"a removed event", `DELETE FROM events WHERE seq = 2 AND` + latest, "event 2 is missing"},
			{"the end cut off", `DELETE FROM events WHERE seq > 2 AND` + latest, "event 3 is missing"},
			{"every event removed", `DELETE FROM events WHERE` + latest, "event 1 is missing"},
			{"the journal removed", `DELETE FROM journals WHERE number = (SELECT max(number) FROM journals)`, "event 1 belongs to no known journal"},
		} {
			storetest.Enroll(t, s, c.name).Send(t, granted(4)...)
			must.Get(s.DB().ExecContext(t.Context(), c.sql))
			chains := must.Get(s.Verify(t.Context()))
			if got := chains[len(chains)-1].Fault; !strings.HasPrefix(got, c.want) || (got == "") != (c.want == "") {
				t.Errorf("%s: fault %q, want %q", c.name, got, c.want)
			}
		}

		// The server's next entry must not paper over the loss of its last.
		must.Get(s.DB().ExecContext(t.Context(), `DELETE FROM events WHERE id = (SELECT max(id) FROM events WHERE journal = 1)`))
		storetest.Put(t, s, people(decision.Person{ID: 1, Name: "Ada"}))
		if own := must.Get(s.Verify(t.Context()))[0]; !strings.Contains(own.Fault, "is missing") {
			t.Errorf("the server's own journal: %+v, want a missing event", own)
		}

		storetest.Enroll(t, s, "vanished").Send(t, granted(1)...)
		must.Get(s.DB().ExecContext(t.Context(), `DELETE FROM events WHERE`+latest))
		must.Get(s.DB().ExecContext(t.Context(), `DELETE FROM journals WHERE gateway = 'vanished'`))
		wantFault(t, s, "2 of 15 journals have been removed whole")
	})
}

func TestVerifyNamesARowThatCannotBeRead(t *testing.T) {
	t.Parallel()
	s := storetest.Open(t, store.Options{Dir: t.TempDir()})
	storetest.Enroll(t, s, "hall").Send(t, granted(4)...)
	must.Get(s.DB().ExecContext(t.Context(), `UPDATE events SET time = 'yesterday' WHERE seq = 3`))
	wantFault(t, s, "event 3 has been changed")
}
