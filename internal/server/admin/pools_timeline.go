package admin

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/booking"
	"github.com/keyward-project/keyward/internal/server/keystate"
)

// SpanState says what a key does during a [Span].
type SpanState string

// The states of a span.
const (
	SpanFree         SpanState = "free"
	SpanReserved     SpanState = "reserved"
	SpanIssued       SpanState = "issued"
	SpanMissing      SpanState = "missing"
	SpanOutOfService SpanState = "out_of_service"
)

// Timeline is what is expected of each key of a pool in one week, from now on.
type Timeline struct {
	Pool  Pool          `json:"pool"`
	From  time.Time     `json:"from"`
	Until time.Time     `json:"until"`
	Keys  []KeyTimeline `json:"keys"`
	// Stranded lists the reservations for which no key is expected to be free.
	Stranded []decision.ReservationID `json:"stranded,omitempty"`
	// Stale says that a cabinet with one of the keys has gone silent, so there may be loans that it lacks.
	Stale bool `json:"stale"`
}

// KeyTimeline is one key's part of a [Timeline].
type KeyTimeline struct {
	Key   decision.KeyID `json:"key"`
	Label string         `json:"label,omitempty"`
	// Spans follow each other without gaps.
	Spans []Span `json:"spans"`
}

// Span is a time in which a key does one thing. Its person is zero if the principal may not know them.
type Span struct {
	State  SpanState         `json:"state" enum:"free,reserved,issued,missing,out_of_service"`
	From   time.Time         `json:"from"`
	Until  time.Time         `json:"until"`
	Person decision.PersonID `json:"user_id,omitempty"`
	Name   string            `json:"name,omitempty"`
}

// Timeline returns the seven days of the site's calendar from first, or from today if that is zero.
func (s *Service) Timeline(ctx context.Context, who authz.Principal, id decision.GroupID, first decision.Date) (Timeline, error) {
	v, err := s.authorizeKeys(ctx, who, authz.View)
	if err != nil {
		return Timeline{}, err
	}
	pool, err := v.pool(id)
	if err != nil {
		return Timeline{}, err
	}
	holdings, err := keystate.ByKey(s.store.Holdings(ctx))
	if err != nil {
		return Timeline{}, err
	}
	gateways, err := s.store.Gateways(ctx)
	if err != nil {
		return Timeline{}, err
	}
	zone, silent := v.policy.Location(), silentCabinets(gateways, v.now)
	first, pool.Free = cmp.Or(first, decision.DateOf(v.now.In(zone))), v.countFree(pool.Keys, holdings)
	t := Timeline{Pool: pool, From: first.At(decision.TimeOfDay{}, zone), Until: first.AddDays(daysPerWeek).At(decision.TimeOfDay{}, zone)}
	if t.Until.Year() > 9999 {
		return Timeline{}, invalid("the week must end before the year 10000")
	}
	for _, id := range pool.Keys {
		key, _ := v.policy.Key(id)
		spans := fillSpans(v.busySpans(key, holdings.Of(id), t.Until), latest(t.From, v.now.Truncate(time.Second)), t.Until)
		t.Keys, t.Stale = append(t.Keys, KeyTimeline{id, key.Label, spans}), t.Stale || silent(key.Cabinet)
	}
	for _, r := range booking.New(v.policy, holdings, v.now).Mend() {
		if slices.Contains(pool.Keys, r.Key) {
			t.Stranded = append(t.Stranded, r.ID)
		}
	}
	return t, nil
}

// busySpans may overlap. An earlier one in the list goes before a later one.
func (v view) busySpans(key decision.Key, h decision.Holding, end time.Time) (spans []Span) {
	if h.State == decision.Issued {
		loan := Span{State: SpanIssued, Until: h.Due}
		if !h.Due.After(v.now) {
			loan.Until = end // nobody knows when it will be back
		}
		// As in lists of keys, whoever may use a key sees its holder.
		if v.borrowerInScope(authz.View, h.Holder) || v.who.CanOwn(authz.View) && v.canUseKey(key.ID) {
			holder, _ := v.policy.Person(h.Holder)
			loan.Person, loan.Name = h.Holder, holder.Name
		}
		spans = append(spans, loan)
	}
	switch {
	case h.State == decision.Missing:
		return append(spans, Span{State: SpanMissing, Until: end})
	case key.OutOfService != "":
		return append(spans, Span{State: SpanOutOfService, Until: end})
	}
	for _, r := range v.policy.ReservationsOf(key.ID) {
		shown := v.showReservation(r)
		spans = append(spans, Span{SpanReserved, r.From, r.Until, shown.Person, shown.Name})
	}
	return spans
}

// fillSpans cuts busy spans to a period and to each other, and makes the rest of it free.
func fillSpans(busy []Span, from, until time.Time) []Span {
	spans := []Span{}
	for _, span := range append(slices.Clip(busy), Span{From: until, Until: until}) {
		span.From, span.Until = earliest(latest(span.From, from), until), earliest(span.Until, until)
		if span.From.After(from) {
			spans, from = append(spans, Span{State: SpanFree, From: from, Until: span.From}), span.From
		}
		if span.Until.After(from) {
			spans, from = append(spans, span), span.Until
		}
	}
	return spans
}

func latest(times ...time.Time) time.Time   { return slices.MaxFunc(times, time.Time.Compare) }
func earliest(times ...time.Time) time.Time { return slices.MinFunc(times, time.Time.Compare) }
