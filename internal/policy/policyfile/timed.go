package policyfile

import (
	"fmt"
	"iter"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/yamlfile"
)

// Dates is what a source says of a validity. A bound that it does not mention is nil.
type Dates struct{ From, Until *decision.Bound }

// Over returns a validity with the bounds that are mentioned replaced.
func (d Dates) Over(v decision.Validity) decision.Validity {
	if d.From != nil {
		v.From = *d.From
	}
	if d.Until != nil {
		v.Until = *d.Until
	}
	return v
}

// Validity returns the bounds that are mentioned.
func (d Dates) Validity() decision.Validity { return d.Over(decision.Validity{}) }

// Term describes a [schema.Term]: a membership, or a qualification that is held.
type Term struct {
	Item Ref
	Dates
	// key is what a file calls Item.
	key string
}

// CalendarHours describes a [decision.CalendarHours].
type CalendarHours struct {
	At       yamlfile.Position
	Calendar Ref      `yaml:"calendar"`
	Weekly   []Period `yaml:"weekly"`
}

// SetBound gives a value to a date that has a [schema.Field.Clock], and to that.
func (e *Entry) SetBound(f *schema.Field, b decision.Bound) {
	e.Set(f, b.Date())
	if t, timed := b.Time(); timed {
		e.Set(f.Clock, t.String())
	}
}

// Bound undoes [Entry.SetBound].
func (e *Entry) Bound(f *schema.Field) decision.Bound {
	date := Value[decision.Date](e, f)
	if t, err := decision.ParseTimeOfDay(Value[string](e, f.Clock)); err == nil {
		return decision.BoundAt(date, t)
	}
	return decision.BoundOn(date)
}

func (e *Entry) readBound(f *schema.Field, n yamlfile.Node) error {
	var b decision.Bound
	err := n.Decode(&b)
	e.SetBound(f, b)
	return err
}

func termKey(f *schema.Field) string {
	if f.Target == decision.KindGroup {
		return "group"
	}
	return "name"
}

// readTerms also takes a name alone for an item.
func (e *Entry) readTerms(f *schema.Field, list yamlfile.Node) error {
	terms, keys := []Term{}, []string{termKey(f), "valid_from", "valid_until"}
	err := list.Items(func(item yamlfile.Node) error {
		term := Term{key: keys[0]}
		if item.Decode(&term.Item) != nil {
			targets := []any{&term.Item, &term.From, &term.Until}
			at, err := item.Keys(keys, func(i int, value yamlfile.Node) error { return value.Decode(targets[i]) })
			if err != nil {
				return err
			}
			if term.Item == (Ref{}) {
				return at.Wrap(fmt.Errorf("each of the %s needs %q", f.Name, keys[0]))
			}
		}
		terms = append(terms, term)
		return nil
	})
	e.Set(f, terms)
	return err
}

func termsOf(e *decision.Engine, f *schema.Field, record any) []Term {
	mention := func(b decision.Bound) *decision.Bound {
		if b.IsZero() {
			return nil
		}
		return &b
	}
	terms := []Term{}
	for _, t := range f.Terms(record) {
		terms = append(terms, Term{refOf(e, f.TargetKind(), t.ID), Dates{mention(t.From), mention(t.Until)}, termKey(f)})
	}
	return terms
}

func (t Term) all() iter.Seq2[string, any] {
	return func(yield func(string, any) bool) {
		_ = yield(t.key, t.Item) && (t.From == nil || yield("valid_from", t.From)) && (t.Until == nil || yield("valid_until", t.Until))
	}
}

func calendarHoursOf(e *decision.Engine, list []decision.CalendarHours) []CalendarHours {
	described := []CalendarHours{}
	for _, h := range list {
		calendar := refOf(e, schema.Calendars.Kind, decision.NumberRef(decision.KindCalendar, h.Calendar).ID)
		described = append(described, CalendarHours{Calendar: calendar, Weekly: periodsOf(h.Weekly)})
	}
	return described
}

func (h CalendarHours) all() iter.Seq2[string, any] {
	return func(yield func(string, any) bool) { _ = yield("calendar", h.Calendar) && yield("weekly", h.Weekly) }
}
