package cabinet_test

import (
	"encoding/json"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision"
)

func TestNewSaysWhatIsWrong(t *testing.T) {
	good := cabinet.Config{Name: office, Slots: 4}
	for want, c := range map[string]struct {
		cabinets []cabinet.Config
		root     string
	}{
		"needs a name":        {cabinets: []cabinet.Config{{Slots: 1}}},
		"has 0 slots":         {cabinets: []cabinet.Config{{Name: office}}},
		`presence "laser"`:    {cabinets: []cabinet.Config{{Name: office, Slots: 1, Presence: "laser"}}},
		`choose "voice"`:      {cabinets: []cabinet.Config{{Name: office, Slots: 1, Choose: "voice"}}},
		"needs presence: tag": {cabinets: []cabinet.Config{{Name: office, Slots: 1, AnySlot: true}}},
		"cannot be negative":  {cabinets: []cabinet.Config{{Name: office, Slots: 1, HeldAfter: -1}}},
		"two cabinets":        {cabinets: []cabinet.Config{good, good}},
		"is damaged":          {root: "{"},
		"has version 2":       {root: `{"version":2}`},
	} {
		stored := map[string][]byte{}
		if c.root != "" {
			stored["cabinet/root"] = []byte(c.root)
		}
		if _, err := cabinet.New(c.cabinets, stored); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestALimitSpansAGatewaysCabinets(t *testing.T) {
	p := school()
	p.Site.KeyLimit, p.Keys[3].Cabinet, p.Keys[3].Slot = 1, "Garage", 1
	b := bareBench(t, keypad(), p)
	var err error
	if b.machine, err = cabinet.New([]cabinet.Config{b.config, {Name: "Garage", Slots: 1}}, nil); err != nil {
		t.Fatal(err)
	}
	b.sync().online().step(cabinet.Sensed{Cabinet: "Garage", Slot: 1, Present: true}).skip()
	b.badge(ann).step(cabinet.Badged{Cabinet: "Garage", Badge: badgeOf(ann)}).want("access.granted D1")
	b.press("1#").want("access.denied key_limit")
}

func TestBeforeAnyPolicyNothingOpensAndNoReadingIsLost(t *testing.T) {
	b := bareBench(t, cabinet.Config{}, school())
	policy := b.engine
	b.engine = nil
	b.restart().press("*1#").badge(dan).command(cabinet.EmergencyRelease, "K1", ann).want("access.denied not_synced", "request.refused not_synced")
	b.engine = policy
	b.sync().want("key.placed K1", "key.placed K2", "key.placed K3")
}

// The fixture was written by the machine with K1 lent, K2 released to Bob and
// K3 requested by Cat. Every later release must carry on from it.
func TestStoredStateOfVersion1(t *testing.T) {
	text, err := os.ReadFile("testdata/state-v1.json")
	if err != nil {
		t.Fatal(err)
	}
	var entries map[string]json.RawMessage
	if err := json.Unmarshal(text, &entries); err != nil {
		t.Fatal(err)
	}
	b := newBench(t, keypad(), school())
	b.edit(dueInAnHour).lend(dan, 1).badge(bob).press("2#").skip().powerOff().pull(2)
	clear(b.disk)
	for name, value := range entries {
		b.disk[name] = value
	}
	b.restart().wait(time.Hour).badge(cat).want("key.taken bob K2", "key.overdue dan K1", "access.granted cat K3")
}

func BenchmarkBadgeAtACabinetOf128Keys(b *testing.B) {
	p := school()
	for slot := 4; slot <= 128; slot++ {
		p.Keys = append(p.Keys, decision.Key{ID: decision.KeyID(tagOf(slot)), Groups: []decision.GroupID{1}, Cabinet: office, Slot: slot})
	}
	engine, now := engineOf(b, p), decision.At(monday())
	m, err := cabinet.New([]cabinet.Config{{Name: office, Slots: 128}}, nil)
	if err != nil {
		b.Fatal(err)
	}
	for slot := 1; slot <= 128; slot++ {
		m.Step(engine, now, cabinet.Sensed{Cabinet: office, Slot: slot, Present: true})
	}
	m.Step(engine, now, cabinet.Synced{})
	for b.Loop() {
		if r := m.Step(engine, now, cabinet.Badged{Cabinet: office, Badge: badgeOf(dan)}); len(r.Releases) != 1 {
			b.Fatalf("nothing was released: %+v", r.Events)
		}
	}
}
