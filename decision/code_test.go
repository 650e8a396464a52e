package decision_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	d "github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func codeNoon() d.Moment { return d.At(time.Date(2027, time.March, 1, 12, 0, 0, 0, time.UTC)) }

// withCode returns a policy in which person 1 may open door 1, and has code 1.
func withCode(t *testing.T, from, until string, uses int) (_ *d.Engine, _ d.Code, digits string) {
	t.Helper()
	e := must.Get(d.New(d.Policy{
		DoorGroups: []d.Group{{ID: 1, Name: "All"}}, Doors: []d.Door{{ID: 1, Name: "Hall", Groups: []d.GroupID{1}}},
		People: []d.Person{{ID: 1}}, Rules: []d.Rule{{ID: 1, Effect: d.Allow, Person: 1, DoorGroup: 1}},
	}))
	code := d.Code{ID: 1, Person: 1, Uses: uses, ValidUntil: must.Get(d.ParseBound(until))}
	must.Do(t, code.ValidFrom.UnmarshalText([]byte(from)))
	code, digits, err := e.NewCode(code, codeNoon())
	must.Do(t, err)
	return must.Get(e.Apply(d.Change{Put: d.Policy{Codes: []d.Code{code}}})), code, digits
}

func TestACodeOpensWithinItsPeriod(t *testing.T) {
	for _, c := range []struct {
		from, until        string
		trusted, untrusted d.Reason
	}{
		{"", "2027-03-01", d.ReasonAllowed, d.ReasonAllowed},
		{"", "2027-02-28", d.ReasonCodeExpired, d.ReasonCodeExpired},
		{"", "2027-03-01 12:01", d.ReasonAllowed, d.ReasonClockUntrusted},
		{"", "2027-03-01 12:00", d.ReasonCodeExpired, d.ReasonCodeExpired},
		{"2027-03-01 12:01", "2027-03-02", d.ReasonCodeNotYetValid, d.ReasonClockUntrusted},
	} {
		e, code, _ := withCode(t, c.from, c.until, 0)
		for at, want := range map[d.Moment]d.Reason{codeNoon(): c.trusted, {Wall: codeNoon().Wall}: c.untrusted} {
			if got := e.CheckBadge(code.ID.Badge(), 1, at); got.Reason != want || got.Granted != (want == d.ReasonAllowed) || got.Person != 1 {
				t.Errorf("%q to %q, clock trusted %t: got %+v, want %s", c.from, c.until, at.Trusted, got, want.Code())
			}
		}
	}
}

func TestACodeHasOnlyItsPersonsRights(t *testing.T) {
	e, code, _ := withCode(t, "", "2027-03-01", 0)
	revoked := code
	revoked.Revoked = true
	for want, put := range map[d.Reason]d.Policy{
		d.ReasonDisabled:    {People: []d.Person{{ID: 1, Disabled: true}}},
		d.ReasonLockdown:    {Lockdowns: []d.Lockdown{{Active: true}}},
		d.ReasonDenied:      {Rules: []d.Rule{{ID: 2, Effect: d.Deny, Person: 1, DoorGroup: 1}}},
		d.ReasonCodeRevoked: {Codes: []d.Code{revoked}},
	} {
		if got := must.Get(e.Apply(d.Change{Put: put})).CheckBadge(code.ID.Badge(), 1, codeNoon()); got.Granted || got.Reason != want {
			t.Errorf("got %+v, want %s", got, want.Code())
		}
	}
	if _, err := e.Apply(d.Change{Delete: []d.Ref{d.NumberRef(d.KindRule, d.RuleID(1)), d.NumberRef(d.KindPerson, code.Person)}}); err == nil {
		t.Error("the code outlives its person")
	}
}

func TestCodesAndCardsAreNeverTakenForEachOther(t *testing.T) {
	e, code, digits := withCode(t, "", "2027-03-01", 0)
	if e.FindCode(digits) != 1 || e.FindCode("0"+digits) != 0 || e.FindCode(digits[1:]) != 0 {
		t.Error("the code is not found by exactly its digits")
	}
	if body := string(e.Record(d.NumberRef(d.KindCode, code.ID)).Body); strings.Contains(body, digits) {
		t.Errorf("the record has the digits: %s", body)
	}
	if e.Identify(must.Get(d.ParseBadge("em4100:" + digits))).Granted {
		t.Error("a card with the code's number passes for it")
	}
	if _, err := d.ParseBadge(string(code.ID.Badge())); err == nil {
		t.Error("what stands for a code can be typed as a badge")
	}
	if _, err := e.Apply(d.Change{Put: d.Policy{People: []d.Person{{ID: 2, Badges: []d.Badge{code.ID.Badge()}}}}}); err == nil {
		t.Error("a person can have another's code as a badge")
	}
}

func TestCodesGetLongerAsLiveOnesGrowInNumber(t *testing.T) {
	e, first, _ := withCode(t, "", "2027-03-01", 0)
	for others, want := range map[int]int{89: 8, 90: 9, 899: 9, 900: 10} {
		var put d.Policy
		for id := 2; id <= others; id++ {
			code := first
			code.ID, code.Hash = d.CodeID(id), first.Hash[:len(first.Hash)-12]+d.PINHash(fmt.Sprintf("%012d", id))
			put.Codes = append(put.Codes, code)
		}
		many := must.Get(e.Apply(d.Change{Put: put}))
		_, today, errToday := many.NewCode(first, codeNoon())
		_, later, errLater := many.NewCode(first, d.At(codeNoon().Wall.AddDate(0, 0, 1)))
		if len(today) != want || len(later) != d.MinCodeDigits || errToday != nil || errLater != nil {
			t.Errorf("beside %d codes a new one has %d digits, want %d, and %d once they have ended", others, len(today), want, len(later))
		}
	}
}

func TestTalliesAddUpInAnyOrderAndAnyNumberOfTimes(t *testing.T) {
	e, code, _ := withCode(t, "", "2027-03-01", 3)
	tally := func(run string, spent, refunded int) d.CodeTally {
		return d.CodeTally{Serial: code.Serial, Run: run, Spent: spent, Refunded: refunded}
	}
	if got := d.CodeUses(nil).Check(e, 1, codeNoon()); got.Reason != d.ReasonCodeUsesUnknown {
		t.Errorf("with the uses unknown, got %+v", got)
	}
	uses := d.CodeUses{}
	for _, one := range []d.CodeTally{tally("a", 2, 1), tally("b", 1, 0), tally("a", 1, 0), tally("a", 2, 1), {Serial: "other", Spent: 9}} {
		uses.Merge(one)
	}
	if uses.Used(code) != 2 || !uses.Check(e, 1, codeNoon()).Granted {
		t.Errorf("used %d times, want 2", uses.Used(code))
	}
	uses.Merge(tally("b", 2, 0))
	if got := uses.Check(e, 1, codeNoon()); got.Granted || got.Reason != d.ReasonCodeSpent {
		t.Errorf("after the third use, got %+v", got)
	}
}
