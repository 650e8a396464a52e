package settle_test

import (
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/gateway/settle"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

const (
	wait = 600 * time.Millisecond
	poll = 200 * time.Millisecond
)

// bench is a real cabinet of one slot behind a filter.
type bench struct {
	machine  *cabinet.Machine
	engine   *decision.Engine
	presence cabinet.Presence
	filter   settle.Slot
	now      decision.Moment
	last     *cabinet.Sensed
	events   []string
}

func newBench(presence cabinet.Presence) *bench {
	b := &bench{
		machine:  must.Get(cabinet.New([]cabinet.Config{{Name: "Office", Slots: 1, Presence: presence}}, nil)),
		presence: presence, now: decision.At(time.Date(2026, time.March, 2, 9, 0, 0, 0, time.UTC)),
		engine: must.Get(decision.New(decision.Policy{
			KeyGroups: []decision.Group{{ID: 1, Name: "All"}},
			Keys:      []decision.Key{{ID: "K1", Groups: []decision.GroupID{1}, Cabinet: "Office", Slot: 1}},
			People:    []decision.Person{{ID: 1, Name: "Ann", Badges: []decision.Badge{"uid:AA000001"}}},
			Rules:     []decision.Rule{{ID: 1, Effect: decision.Allow, Person: 1, KeyGroup: 1}},
		})),
	}
	b.step(cabinet.Synced{})
	b.play("kkkk")
	b.events = nil
	return b
}

func (b *bench) step(in cabinet.Input) {
	for _, e := range b.machine.Step(b.engine, b.now, in).Events {
		b.events = append(b.events, string(e.Type))
	}
}

func (b *bench) view() cabinet.SlotView { return b.machine.Slot("Office", 1, b.now) }

func (b *bench) pass(hurry bool) {
	for range 2 {
		if b.last == nil {
			return
		}
		if r, ok := b.filter.Next(b.now.Wall, b.view(), wait, hurry); ok {
			b.step(r)
		}
	}
}

// play takes a letter for each poll: 'k' is the key in its slot and 'e' an empty
// slot, in capitals while the latch is open. '?' is no answer, '!' the board
// going offline, and '@' a badge.
func (b *bench) play(polls string) {
	for _, p := range strings.ReplaceAll(polls, " ", "") {
		switch p {
		case '@':
			b.pass(true)
			b.step(cabinet.Badged{Cabinet: "Office", Badge: "uid:AA000001"})
		case '?':
			b.filter.Missed(b.now.Wall)
		case '!':
			b.last = nil
			b.step(cabinet.Offline{Cabinet: "Office", First: 1, Last: 1})
		default:
			b.sense(p)
		}
		b.pass(false)
		b.step(cabinet.Tick{})
		b.now.Elapsed, b.now.Wall = b.now.Elapsed+poll, b.now.Wall.Add(poll)
	}
}

func (b *bench) sense(p rune) {
	r := cabinet.Sensed{Cabinet: "Office", Slot: 1, Open: p < 'a', Present: (p == 'k' || p == 'K') && b.presence != cabinet.PresenceNone}
	if b.last == nil {
		b.filter.Start(b.now.Wall, r)
	} else if _, unsteady := b.filter.Sense(b.now.Wall, r, b.view()); unsteady {
		b.events = append(b.events, "unsteady")
	}
	b.last = &r
}

func TestSlotsSettle(t *testing.T) {
	const lend, lent = "@KEeeee ", "access.granted key.taken"
	rest := strings.Repeat
	for name, c := range map[string]struct {
		presence    cabinet.Presence
		polls, want string
	}{
		"one poll that shows a lent key back ends no loan": {polls: lend + "k" + rest("e", 30), want: lent},
		"nor do two seconds of it, with the latch shut":    {polls: lend + rest("k", 10) + rest("e", 30), want: lent},
		"nor a first answer after an outage":               {polls: lend + "!k" + rest("e", 30), want: lent},
		"nor a hand that passes the sensor":                {polls: lend + "@EEKEEeeee", want: lent + " access.granted key.not_returned"},
		"a key put back without a badge is back":           {polls: lend + rest("k", 16), want: lent + " key.returned"},

		"an all-zero answer":                    {polls: "Ekkkkk"},
		"an all-zero answer, without presence":  {presence: cabinet.PresenceNone, polls: "Ekkkkk"},
		"an all-zero answer as the board dies":  {presence: cabinet.PresenceNone, polls: "E?????!kkkk"},
		"an all-zero answer as the board wakes": {presence: cabinet.PresenceNone, polls: "!Ekkkkk"},

		"a take within one poll":           {polls: "@Eeeee", want: lent},
		"the same without presence":        {presence: cabinet.PresenceNone, polls: "@Eeeee", want: lent},
		"a quick return":                   {polls: lend + "@Kkkkk", want: lent + " access.granted key.returned"},
		"a return straight after a take":   {polls: "@Ee@Kkkkk", want: lent + " access.granted key.returned"},
		"a take at the end of the release": {polls: "@" + rest("k", 73) + "eeeee", want: lent},
		"a latch that bounces as it opens": {polls: "@KkKKEeeee", want: lent},
		"a latch that bounces as it shuts": {polls: "@KEeEeeee", want: lent},
		"a key that swings as it is shut":  {polls: lend + "@EKkkekkkk", want: lent + " access.granted key.returned"},

		"a theft":                         {polls: "KKKKEEEEeeee", want: "slot.forced key.missing slot.closed"},
		"a theft within one poll":         {polls: "Eeeee", want: "slot.forced key.missing slot.closed"},
		"a theft past the latch":          {polls: "eeee", want: "key.missing"},
		"a theft without presence":        {presence: cabinet.PresenceNone, polls: "EEEEeeee", want: "slot.forced key.missing slot.closed"},
		"a theft during an outage":        {polls: "!eeee", want: "key.missing"},
		"a theft on a line that is noisy": {polls: rest("e?", 9), want: "key.missing"},

		"a sensor that flaps for a minute": {polls: rest("ek", 150), want: "unsteady"},
		"hides no forced latch":            {polls: rest("EK", 3), want: "slot.forced"},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBench(c.presence)
			b.play(c.polls)
			if got := strings.Join(b.events, " "); got != c.want {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}
