package cabinet_test

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision"
)

// The people. Ann, Bob and Cat may have every key, Dan only K1, and Eve none.
const (
	ann decision.PersonID = iota + 1
	bob
	cat
	dan
	eve
)

const office = "Office"

func nameOf(p decision.PersonID) string {
	return []string{"nobody", "ann", "bob", "cat", "dan", "eve"}[p]
}

func badgeOf(p decision.PersonID) decision.Badge {
	return decision.Badge(fmt.Sprintf("uid:AA0000%02X", p))
}

// monday is when every test starts.
func monday() time.Time { return time.Date(2026, time.March, 2, 9, 0, 0, 0, time.UTC) }

// school has K1 to K3 in the office's slots 1 to 3, and D1 and D2 at the desk.
func school() decision.Policy {
	p := decision.Policy{
		Site:      &decision.Site{},
		Groups:    []decision.Group{{ID: 1, Name: "Staff"}},
		KeyGroups: []decision.Group{{ID: 1, Name: "All"}, {ID: 2, Name: "First", Parent: 1}},
		Keys: []decision.Key{
			{ID: "K1", Groups: []decision.GroupID{2}, Cabinet: office, Slot: 1, Tag: "A1A1A1A1"},
			{ID: "K2", Groups: []decision.GroupID{1}, Cabinet: office, Slot: 2, Tag: "A2A2A2A2"},
			{ID: "K3", Groups: []decision.GroupID{1}, Cabinet: office, Slot: 3, Tag: "A3A3A3A3"},
			{ID: "D1", Groups: []decision.GroupID{1}},
			{ID: "D2", Groups: []decision.GroupID{1}},
		},
		Rules: []decision.Rule{
			{ID: 1, Effect: decision.Allow, Group: 1, KeyGroup: 1},
			{ID: 2, Effect: decision.Allow, Person: dan, KeyGroup: 2},
		},
	}
	for id := ann; id <= eve; id++ {
		person := decision.Person{ID: id, Name: nameOf(id), Badges: []decision.Badge{badgeOf(id)}}
		if id <= cat {
			person.Groups = []decision.GroupID{1}
		}
		p.People = append(p.People, person)
	}
	return p
}

func tagOf(key int) string { return strings.Repeat(fmt.Sprint("A", key), 4) }

// failer is what a test and a property have in common.
type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

func engineOf(t failer, p decision.Policy) *decision.Engine {
	t.Helper()
	e, err := decision.New(p)
	if err != nil {
		t.Fatalf("policy: %v", err)
	}
	return e
}

// bench stands in for a gateway with one cabinet, its disk and its server. It
// checks on every step what must always hold.
type bench struct {
	t       failer
	config  cabinet.Config
	policy  decision.Policy
	engine  *decision.Engine
	now     decision.Moment
	machine *cabinet.Machine

	slots [4]cabinet.Sensed
	// off says that the sensors' news does not reach the machine.
	off      bool
	disk     map[string][]byte
	server   cabinet.Holdings
	codeUses decision.CodeUses

	last   cabinet.Result
	unread []cabinet.Event
	// granted has the latest grant of each key.
	granted map[decision.KeyID]cabinet.Event
}

// bareBench has every key in its slot, and a gateway that has not started.
func bareBench(t failer, config cabinet.Config, p decision.Policy) *bench {
	config.Name, config.Slots = office, 4
	b := &bench{
		t: t, config: config, policy: p, engine: engineOf(t, p), now: decision.At(monday()),
		disk: map[string][]byte{}, server: cabinet.Holdings{}, granted: map[decision.KeyID]cabinet.Event{},
	}
	for i := range b.slots {
		b.slots[i] = cabinet.Sensed{Cabinet: office, Slot: i + 1}
		if i < 3 {
			b.slots[i].Present, b.slots[i].Tag = true, tagOf(i+1)
		}
	}
	return b
}

func newBench(t failer, config cabinet.Config, p decision.Policy) *bench {
	return bareBench(t, config, p).restart().sync().skip()
}

func (b *bench) step(in cabinet.Input) *bench {
	b.t.Helper()
	b.machine.UseCodes(b.codeUses)
	b.last = b.machine.Step(b.engine, b.now, in)
	b.countUses()
	maps.Copy(b.disk, b.last.State)
	maps.DeleteFunc(b.disk, func(_ string, value []byte) bool { return value == nil })
	for _, e := range b.last.Events {
		b.check(e)
		b.server.Apply(e)
	}
	for _, r := range b.last.Releases {
		if !slices.ContainsFunc(b.last.Events, func(e cabinet.Event) bool {
			return e.Type == cabinet.AccessGranted && e.Cabinet == r.Cabinet && e.Slot == r.Slot && e.Person != 0 && e.Key != ""
		}) {
			b.t.Fatalf("slot %d is released without a grant", r.Slot)
		}
	}
	for _, h := range b.machine.Status()[0].Keys {
		told := b.server.Of(h.Key)
		if h.State == decision.Available && h.Since.IsZero() {
			// The key has come from elsewhere and not been looked for yet. A
			// gateway keeps no history of keys that were in their slots there.
			told.Since, told.Slot = h.Since, h.Slot
		}
		if told != h {
			b.t.Fatalf("the gateway has %+v, but its events tell the server %+v", h, told)
		}
	}
	b.unread = append(b.unread, b.last.Events...)
	return b
}

func (b *bench) check(e cabinet.Event) {
	b.t.Helper()
	switch {
	case e.Reason == "", e.Message != nil && (e.Reason != e.Message.String() || e.Reason == e.Message.ID):
		b.t.Fatalf("%s has no reason", words(e))
	case e.Type == cabinet.AccessDenied && e.Code == "":
		b.t.Fatalf("%s has no code", words(e))
	case e.Type == cabinet.AccessGranted:
		b.granted[e.Key] = e
	default:
		b.checkMove(e, b.server.Of(e.Key))
	}
}

// checkMove holds an event against where its key was.
func (b *bench) checkMove(e cabinet.Event, before decision.Holding) {
	b.t.Helper()
	switch {
	case e.Type == cabinet.KeyTaken && e.Code == cabinet.CodeImported && before.State != decision.Issued:
	case e.Type == cabinet.KeyTaken && before.State != decision.Available:
		b.t.Fatalf("%s, but the key is %+v", words(e), before)
	case e.Type == cabinet.KeyTaken && b.granted[e.Key].Person != e.Person:
		b.t.Fatalf("%s, but the last grant was %s", words(e), words(b.granted[e.Key]))
	case e.Type == cabinet.KeyAdopted && before.State == decision.Issued && before.Holder != e.Person:
		b.t.Fatalf("%s, but the key is %+v", words(e), before)
	case e.Type == cabinet.KeyHandedOver && (before.State != decision.Issued || before.Holder != e.Others[0]):
		b.t.Fatalf("%s, but the key is %+v", words(e), before)
	case e.Type == cabinet.KeyHandedOver && !b.engine.CheckKey(e.Person, e.Key, b.now).Granted:
		b.t.Fatalf("%s, who may not have the key", words(e))
	case e.Type == cabinet.KeyReturned && b.config.Presence != cabinet.PresenceNone && !b.slots[e.Slot-1].Present:
		b.t.Fatalf("%s, but the slot is empty", words(e))
	}
}

// words lists what a test can say about an event.
func words(e cabinet.Event) []string {
	all := []string{string(e.Type), string(e.Code), nameOf(e.Person), string(e.Key), fmt.Sprint("#", e.Slot), "quiet"}
	if e.Alarm {
		all[5] = "alarm"
	}
	for _, p := range e.Others {
		all = append(all, "+"+nameOf(p))
	}
	if !e.Due.IsZero() {
		all = append(all, "due="+e.Due.Format("Mon15:04"))
	}
	return all
}

func wantEvents(t failer, got []cabinet.Event, want ...string) {
	t.Helper()
	if !slices.EqualFunc(got, want, func(e cabinet.Event, pattern string) bool {
		return !slices.ContainsFunc(strings.Fields(pattern), func(w string) bool { return !slices.Contains(words(e), w) })
	}) {
		var lines string
		for _, e := range got {
			lines += fmt.Sprintln("\t", words(e), e.Reason)
		}
		t.Fatalf("want %q, got:\n%s", want, lines)
	}
}

// want checks all events since the last want or skip, each by some of its words.
func (b *bench) want(events ...string) *bench {
	b.t.Helper()
	wantEvents(b.t, b.unread, events...)
	return b.skip()
}

func (b *bench) skip() *bench {
	b.unread = nil
	return b
}

func (b *bench) boot() *bench {
	b.t.Helper()
	var err error
	if b.machine, err = cabinet.New([]cabinet.Config{b.config}, b.disk); err != nil {
		b.t.Fatalf("start: %v", err)
	}
	b.now.Elapsed = 0
	return b
}

func (b *bench) restart() *bench { return b.boot().online() }

func (b *bench) powerOff() *bench {
	b.off = true
	return b
}

func (b *bench) offline() *bench {
	return b.powerOff().step(cabinet.Offline{Cabinet: office, First: 1, Last: len(b.slots)})
}

func (b *bench) online() *bench {
	b.off = false
	for _, s := range b.slots {
		b.step(s)
	}
	return b
}

func (b *bench) sync() *bench {
	return b.step(cabinet.Synced{Holdings: slices.Collect(maps.Values(b.server))})
}

func (b *bench) edit(change func(*decision.Policy)) *bench {
	b.t.Helper()
	change(&b.policy)
	b.engine = engineOf(b.t, b.policy)
	return b.step(cabinet.Tick{})
}

func (b *bench) wait(d time.Duration) *bench {
	b.now.Elapsed += d
	if b.now.Trusted {
		b.now.Wall = b.now.Wall.Add(d)
	}
	return b.step(cabinet.Tick{})
}

func (b *bench) setClock(wall time.Time, trusted bool) *bench {
	b.now.Wall, b.now.Trusted = wall, trusted
	return b.step(cabinet.Tick{})
}

func (b *bench) badge(p decision.PersonID) *bench {
	b.now.Elapsed += time.Millisecond
	return b.step(cabinet.Badged{Cabinet: office, Badge: badgeOf(p)})
}

func (b *bench) press(keys string) *bench {
	for _, key := range []byte(keys) {
		b.step(cabinet.Keypress{Cabinet: office, Key: key})
	}
	return b
}

func (b *bench) command(action cabinet.Action, key decision.KeyID, p decision.PersonID) *bench {
	return b.step(cabinet.Command{ID: "r1", Action: action, Key: key, Person: p})
}

func (b *bench) handOver(key decision.KeyID, from, to decision.PersonID) *bench {
	return b.step(cabinet.Command{ID: "r2", Action: cabinet.HandOver, Key: key, Person: from, To: to})
}

func (b *bench) sense(slot int, change func(*cabinet.Sensed)) *bench {
	change(&b.slots[slot-1])
	if b.off {
		return b
	}
	return b.step(b.slots[slot-1])
}

func (b *bench) open(slot int) *bench {
	return b.sense(slot, func(s *cabinet.Sensed) { s.Open = true })
}

func (b *bench) shut(slot int) *bench {
	return b.sense(slot, func(s *cabinet.Sensed) { s.Open = false })
}

func (b *bench) pull(slot int) *bench {
	return b.sense(slot, func(s *cabinet.Sensed) { s.Present, s.Tag = false, "" })
}

func (b *bench) put(key, slot int) *bench {
	return b.sense(slot, func(s *cabinet.Sensed) { s.Present, s.Tag = true, tagOf(key) })
}

func (b *bench) take(slot int) *bench { return b.open(slot).pull(slot).shut(slot) }

func (b *bench) bring(key, slot int) *bench { return b.open(slot).put(key, slot).shut(slot) }

// lend has a person badge and take a key, typing its slot if they are asked to.
func (b *bench) lend(p decision.PersonID, slot int) *bench {
	b.t.Helper()
	return b.badge(p).press(fmt.Sprint(slot, "#")).take(slot).want("access.granted", fmt.Sprint("key.taken K", slot, " ", nameOf(p)))
}

func (b *bench) screen() cabinet.Screen {
	screen, _ := b.machine.Screen(office, b.now)
	return screen
}

// scenario is one behaviour: a cabinet, a change to the school's policy, and
// what happens there.
type scenario struct {
	config cabinet.Config
	policy func(*decision.Policy)
	play   func(*bench)
}
