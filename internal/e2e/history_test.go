package e2e

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
)

// history reads the gateway's events straight from Postgres, in their order of arrival.
func (s *school) history() []event.Event {
	s.t.Helper()
	conn, err := pgx.Connect(s.t.Context(), s.database)
	must.Do(s.t, err)
	defer conn.Close(s.t.Context())
	rows, _ := conn.Query(s.t.Context(), `
		SELECT e.seq, e.body, e.personal FROM events e JOIN journals j ON j.number = e.journal
		WHERE j.gateway = $1 ORDER BY e.id`, gatewayName)
	events, err := pgx.CollectRows(rows, func(row pgx.CollectableRow) (event.Event, error) {
		var sealed event.Sealed
		err := row.Scan(&sealed.Seq, &sealed.Body, &sealed.Personal)
		return sealed.Event(), err
	})
	must.Do(s.t, err)
	return events
}

// story tells the events about badges and keys, a line for each, but for the
// policy's placing of a key.
func story(events []event.Event) []string {
	var lines []string
	for _, e := range events {
		subject, _, _ := strings.Cut(string(e.Type), ".")
		if slices.Contains([]string{"access", "key", "lock"}, subject) && e.Type != "key.placed" {
			who := cmp.Or(string(e.Badge), fmt.Sprint("person ", e.Person))
			lines = append(lines, fmt.Sprintf("%s: %s, %s", e.Type, who, cmp.Or(e.Door, string(e.Key), e.Cabinet)))
		}
	}
	return lines
}

// awaitStory waits for Postgres to hold as many such events as want has lines,
// and demands that they are those.
func (s *school) awaitStory(want []string) {
	s.t.Helper()
	var got []string
	testenv.Eventually(s.t, fmt.Sprintf("Postgres to have %q", want[len(want)-1]), func() bool {
		got = story(s.history())
		return len(got) >= len(want)
	})
	if !slices.Equal(got, want) {
		s.t.Fatalf("Postgres has\n  %s\nwant\n  %s", strings.Join(got, "\n  "), strings.Join(want, "\n  "))
	}
}

// jsonLines runs a command on the server's machine, and decodes each line that it prints.
func jsonLines[T any](s *school, args ...string) []T {
	s.t.Helper()
	var values []T
	for line := range strings.Lines(s.office.run(append(args, "--json")...)) {
		var value T
		must.Do(s.t, json.Unmarshal([]byte(line), &value))
		values = append(values, value)
	}
	return values
}
