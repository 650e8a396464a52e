package cabinet_test

import (
	"testing"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision"
)

func respell(p *decision.Policy) {
	for i := range p.Keys[:3] {
		p.Keys[i].Cabinet = "office"
	}
}

func TestSensorsRaiseAlarmsWithTheKeysCabinetRespelt(t *testing.T) {
	for presence, want := range map[cabinet.Presence][]string{
		cabinet.PresenceSensor: {"slot.forced alarm #2", "key.missing unreleased alarm #2", "slot.closed"},
		cabinet.PresenceTag:    {"slot.forced alarm #2", "key.missing unreleased alarm #2", "slot.closed"},
		cabinet.PresenceNone:   {"slot.forced alarm #2", "slot.closed"},
	} {
		t.Run(string(presence), func(t *testing.T) {
			newBench(t, cabinet.Config{Presence: presence}, school()).edit(respell).skip().take(2).want(want...)
		})
	}
}

func TestATheftFromAnUnlistedSlotIsSeenAfterARestart(t *testing.T) {
	b := newBench(t, cabinet.Config{}, school()).edit(respell).skip()
	b.restart().want().powerOff().pull(1).restart().want("key.missing unwatched alarm #1")
}

func TestSensorsRaiseAlarmsBeforeThereIsAPolicy(t *testing.T) {
	b := bareBench(t, cabinet.Config{}, school())
	b.engine = nil
	b.restart().want().take(2).want("slot.forced alarm #2", "key.missing alarm #2")
}
