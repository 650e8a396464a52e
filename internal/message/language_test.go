package message_test

import (
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/custody"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/policy/analysis"
	"github.com/keyward-project/keyward/internal/policy/binding"
	"github.com/keyward-project/keyward/internal/policy/transfer"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/etag"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
)

// Every name here is in Greek or in digits, so that a plain letter is English.
func TestNoEnglishIsLeftInWhatReachesAPage(t *testing.T) {
	l, now := locale.Pseudo(), time.Date(2031, 1, 11, 12, 0, 0, 0, time.UTC)
	empty := must.Get(decision.New(decision.Policy{Site: &decision.Site{Timezone: "UTC"}}))
	put := func(p decision.Policy) decision.Change { return decision.Change{Put: p} }
	rule := decision.Rule{ID: 1, Effect: decision.Allow, Group: 1, Door: 1, ValidUntil: must.Get(decision.ParseBound("2032-01-11"))}
	policy := must.Get(empty.Apply(put(decision.Policy{
		Groups: []decision.Group{{ID: 1, Name: "Α"}},
		Doors:  []decision.Door{{ID: 1, Name: "Β"}},
		People: []decision.Person{{ID: 1, Name: "Γ"}},
		Rules:  []decision.Rule{rule},
		Keys:   []decision.Key{{ID: "7", Cabinet: "Δ", Slot: 1}},
	})))
	reader := message.Reader{Policy: policy, Locale: l}
	fault := func(change decision.Change) string {
		_, err := policy.Apply(change)
		return l.Error(reader.Fault(err, change))
	}
	upload := func(name, text string) string {
		source, err := transfer.ReadUpload(strings.NewReader(text), name, transfer.Options{Locale: l})
		var said string
		if err != nil {
			said = l.Error(err)
		} else {
			said = strings.Join(source.Notes(), " ")
		}
		return strings.ReplaceAll(said, name, "")
	}
	var findings []string
	for _, f := range must.Get(analysis.Lint(t.Context(), l, policy, now)) {
		findings = append(findings, f.Message)
	}
	_, badDate := decision.ParseBound("Ω")
	offline := admin.Confirmation{Revision: 1, Gateways: []admin.GatewayConfirmation{{Name: "Ε", State: admin.Offline}}}

	for name, text := range map[string]string{
		"a rule":           reader.Say(reason.Describe(policy, rule)),
		"a duration":       reader.Say(reason.New("door_held", reason.Duration("limit", 90*time.Second))),
		"an event":         reader.Describe(event.Event{Alarm: true, Person: 1, Door: "Β", Key: "7", Slot: 1, Due: now, CodeID: 3}),
		"a date in a form": l.Error(badDate),
		"a missing name":   fault(put(decision.Policy{Doors: []decision.Door{{ID: 2}}})),
		"a taken name":     fault(put(decision.Policy{Doors: []decision.Door{{ID: 2, Name: "Β"}}})),
		"a taken slot":     fault(put(decision.Policy{Keys: []decision.Key{{ID: "8", Cabinet: "Δ", Slot: 1}}})),
		"a record in use":  fault(decision.Change{Delete: []decision.Ref{decision.NumberRef(decision.KindDoor, rule.Door)}}),
		"a check":          analysis.Why(l, policy, 1, analysis.Target{Door: 1}, decision.At(now)).Explanation,
		"findings":         strings.Join(findings, " "),
		"a stranded key":   strings.Join(binding.Warnings(l, nil, empty, policy), " "),
		"a lockdown":       admin.LockdownState{Where: "Β", Confirmation: offline}.Headline().In(l),
		"a confirmation":   offline.Obstacles().In(l),
		"a lent key":       l.Error(&custody.LentError{Loans: []custody.Loan{{Key: "7"}}}),
		"an old gateway":   l.Error(&store.TooOldError{Gateways: []string{"Ε", "Ζ"}, Cause: locale.Verbatim("Ω")}),
		"a stale form":     l.Error(etag.ErrStale),
		"a password":       l.Error(account.ErrWrongPassword),
		"a permission":     l.T("%s", authz.Permission{Function: authz.Doors, Operation: authz.View}),
		"a table's fault":  upload("people.csv", "name,active\nΓ,Ω\n"),
		"a table's note":   upload("people.csv", "name,Ω\nΓ,Ω\n"),
		"a calendar":       upload("days.ics", "BEGIN:VCALENDAR\nEND:VCALENDAR\n"),
	} {
		// A column's heading is the file's own word.
		if text = strings.ReplaceAll(text, "active", ""); text == "" || regexp.MustCompile(`[A-Za-z]`).MatchString(text) {
			t.Errorf("%s reads %q", name, text)
		}
	}
}
