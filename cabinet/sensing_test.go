package cabinet_test

import (
	"maps"
	"testing"
	"time"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision"
)

func TestAnyBoard(t *testing.T) {
	failed := cabinet.UnlockFailed{Cabinet: office, Slot: 1}
	run(t, map[string]scenario{
		"released but never opened": {play: func(b *bench) {
			b.badge(dan).skip().wait(15 * time.Second).want("key.not_taken dan K1").pull(1).want("key.missing alarm")
		}},
		"opened but not taken": {play: func(b *bench) {
			b.badge(dan).skip().open(1).shut(1).want("key.not_taken dan K1")
		}},
		"a slow hand in an open compartment still takes the key": {play: func(b *bench) {
			b.badge(dan).skip().open(1).wait(40 * time.Second).pull(1).want("key.taken dan")
		}},
		"left open, after which anyone could have the key": {play: func(b *bench) {
			b.badge(dan).skip().open(1).wait(time.Minute).want("slot.held alarm dan", "key.not_taken")
			b.restart().wait(time.Hour).want().pull(1).shut(1).want("key.missing +dan", "slot.closed")
		}},
		"forced": {play: func(b *bench) {
			b.take(2).want("slot.forced alarm K2", "key.missing unreleased alarm K2", "slot.closed")
		}},
		"a slot that no key lives in raises its alarms too": {play: func(b *bench) {
			b.open(4).put(9, 4).want("slot.forced alarm #4").wait(time.Hour).want("slot.held alarm #4")
		}},
		"a missing key is refused until it turns up": {play: func(b *bench) {
			b.pull(1).skip().badge(dan).want("access.denied key_missing").put(1, 1).want("key.found K1").lend(dan, 1)
		}},
		"nothing is released on a board that is offline": {play: func(b *bench) {
			b.offline().badge(dan).want("access.denied slot_offline").online().want().lend(dan, 1)
		}},
		"an unlock that was not confirmed may have worked": {play: func(b *bench) {
			b.badge(dan).skip().step(failed).take(1).want("key.taken dan")
		}},
		"an unlock that failed is recorded": {play: func(b *bench) {
			b.badge(dan).skip().step(failed).wait(time.Minute).want("key.not_taken unlock_failed")
		}},
		"an unlock that was never sent covers nothing": {play: func(b *bench) {
			b.badge(dan).skip().step(cabinet.UnlockFailed{Cabinet: office, Slot: 1, NotSent: true}).pull(1).want("key.not_taken", "key.missing")
		}},
		"nor does a failed one cover a whole outage": {play: func(b *bench) {
			b.badge(dan).skip().step(failed).offline().take(1).online().want("key.missing unwatched +dan", "key.not_taken")
		}},
	})
}

func TestBoardsThatSenseOnlyTheLatch(t *testing.T) {
	latch := cabinet.Config{Presence: cabinet.PresenceNone, Choose: cabinet.ChooseKeypad}
	run(t, map[string]scenario{
		"custody changes when the latch has opened and shut": {config: latch, play: func(b *bench) {
			b.badge(dan).open(1).want("access.granted").shut(1).want("key.taken dan")
			b.badge(dan).open(1).wait(time.Hour).want("access.granted", "slot.held").shut(1).want("key.returned dan", "slot.closed")
		}},
		"a latch that stays shut changes nothing": {config: latch, play: func(b *bench) {
			b.badge(dan).wait(time.Minute).want("access.granted", "key.not_taken")
		}},
		"a forced compartment's key is missing until someone vouches for it": {config: latch, play: func(b *bench) {
			b.open(1).shut(1).want("slot.forced", "key.missing alarm", "slot.closed")
			b.press("*").badge(eve).want("access.denied").badge(dan).press("1#").open(1).shut(1).want("access.granted", "key.found dan")
		}},
		"across a restart, a key in doubt is out": {config: latch, play: func(b *bench) {
			b.badge(dan).restart().want("access.granted", "key.taken unwatched dan")
			b.badge(dan).restart().wait(time.Minute).want("access.granted", "key.not_returned")
		}},
	})
}

func TestTaggedSlots(t *testing.T) {
	tags := cabinet.Config{Presence: cabinet.PresenceTag, Choose: cabinet.ChooseKeypad}
	anySlot := tags
	anySlot.AnySlot = true
	run(t, map[string]scenario{
		"a key returns to any slot, and is released from there": {config: anySlot, play: func(b *bench) {
			b.lend(dan, 1).badge(dan).put(1, 4).wait(time.Minute).want("access.granted #1", "key.returned dan #4")
			b.restart().badge(dan).take(4).want("access.granted #4", "key.taken K1")
		}},
		"the wrong slot is reported, and its own key gets another": {config: tags, play: func(b *bench) {
			b.lend(ann, 1).lend(bob, 2).badge(ann).press("1#").skip().put(1, 2).want("key.returned ann K1 #2", "key.wrong_slot ann K1 #2")
			b.badge(bob).press("2#").bring(2, 1).want("access.granted #1", "key.returned bob K2 #1")
		}},
		"a foreign tag returns nothing, and alarms once": {config: tags, play: func(b *bench) {
			b.lend(dan, 1).badge(dan).bring(9, 1).want("access.granted", "slot.foreign alarm dan #1", "key.not_returned").restart().want()
			b.command(cabinet.EmergencyRelease, "K1", ann).want("request.accepted", "access.granted #1")
		}},
		"a key swapped for another thing is missing": {config: tags, play: func(b *bench) {
			b.powerOff().put(9, 1).restart().want("key.missing K1 alarm", "slot.foreign")
		}},
		"a copy of a tag does not move its key": {config: tags, play: func(b *bench) {
			b.put(1, 4).want("slot.foreign K1 #4")
		}},
	})
}

func TestRestarts(t *testing.T) {
	run(t, map[string]scenario{
		"with nothing changed, nothing is recorded": {play: func(b *bench) { b.lend(dan, 1).restart().want() }},
		"what changed while the gateway was off is recorded": {play: func(b *bench) {
			b.lend(dan, 1).powerOff().put(1, 1).pull(2).open(3).restart()
			b.want("key.returned K1 +dan", "key.missing unwatched K2 alarm", "slot.forced unwatched #3")
		}},
		"a key released just before is that person's": {play: func(b *bench) {
			b.badge(dan).skip().powerOff().take(1).restart().want("key.taken unwatched dan")
		}},
		"a release carries on after a quick restart, and then lapses": {config: keypad(), play: func(b *bench) {
			b.badge(ann).press("1#").badge(bob).press("2#").skip().restart().take(1).wait(time.Minute).want("key.taken ann", "key.not_taken bob")
		}},
		"a step that could not be stored is made again from the slots": {play: func(b *bench) {
			b.badge(dan).skip()
			disk, server := maps.Clone(b.disk), maps.Clone(b.server)
			b.take(1).skip()
			b.disk, b.server = disk, server
			b.restart().want("key.taken dan")
		}},
		"a replacement gateway first takes holders and due times from the server": {config: keypad(), policy: dueInAnHour, play: func(b *bench) {
			b.lend(dan, 1).lend(ann, 2).powerOff().put(2, 2).pull(3)
			clear(b.disk)
			b.restart().badge(ann).want("access.denied not_synced").sync()
			b.want("key.adopted dan due=Mon10:00", "key.adopted ann", "key.returned K2 +ann", "key.missing K3 alarm")
			b.wait(time.Hour).want("key.overdue dan")
		}},
		"a gateway restored from an old image learns of the loans since": {play: func(b *bench) {
			image, old := maps.Clone(b.disk), maps.Clone(b.server)
			told := b.wait(time.Hour).lend(dan, 1).server["K1"]
			b.disk, b.server = image, old
			b.restart().step(cabinet.Synced{Holdings: []decision.Holding{told}}).want("key.missing", "key.adopted dan")
		}},
		"the server's stale view overrules nothing": {play: func(b *bench) {
			stale := b.lend(dan, 1).server["K1"]
			b.wait(time.Hour).put(1, 1).powerOff().pull(1).restart().skip().step(cabinet.Synced{Holdings: []decision.Holding{stale}}).want()
		}},
	})
}

func TestPolicyEdits(t *testing.T) {
	move := func(slot int) func(*decision.Policy) { return func(p *decision.Policy) { p.Keys[0].Slot = slot } }
	toDesk := func(p *decision.Policy) { p.Keys[0].Cabinet, p.Keys[0].Slot = "", 0 }
	run(t, map[string]scenario{
		"a new key whose slot is empty is missing, without an alarm, until it is loaded": {play: func(b *bench) {
			b.edit(func(p *decision.Policy) { p.Keys[3].Cabinet, p.Keys[3].Slot = office, 4 }).want("key.missing not_in_slot quiet D1")
			b.command(cabinet.CheckIn, "D1", ann).badge(ann).skip().bring(4, 4).want("key.found ann D1")
		}},
		"a key moved while out comes back to its new slot": {play: func(b *bench) {
			b.lend(dan, 1).edit(move(4)).put(1, 1).want().badge(dan).bring(1, 4).want("access.granted #4", "key.returned #4")
		}},
		"moving a key that is out to a full slot does not return it": {play: func(b *bench) {
			b.lend(dan, 1).edit(func(p *decision.Policy) { p.Keys[0].Slot, p.Keys[1].Slot = 2, 1 })
			b.want("key.missing K2 alarm", "slot.foreign K1 #2").restart().badge(dan).want("access.denied slot_occupied")
			b.command(cabinet.EmergencyRelease, "K1", ann).skip().open(2).pull(2).put(1, 2).want("key.returned K1")
		}},
		"a key moved between release and take is still recorded": {play: func(b *bench) {
			b.badge(dan).edit(toDesk).take(1).want("access.granted", "key.taken dan", "key.unlisted dan")
		}},
		"a desk loan follows its key into the cabinet": {play: func(b *bench) {
			b.server["D1"] = decision.Holding{Key: "D1", State: decision.Issued, Holder: ann, Since: monday()}
			b.sync().edit(func(p *decision.Policy) { p.Keys[3].Cabinet, p.Keys[3].Slot = office, 4 }).want("key.adopted ann D1")
			b.badge(ann).want("access.granted return D1")
		}},
		"a deleted key counts against nobody, and its loan resumes if it is put back": {config: keypad(), policy: oneKeyEach, play: func(b *bench) {
			all := b.policy.Keys
			b.lend(ann, 1).edit(func(p *decision.Policy) { p.Keys = all[1:] }).want("key.unlisted ann K1").lend(ann, 2)
			b.restart().edit(func(p *decision.Policy) { p.Keys = all }).want("key.adopted ann K1")
		}},
		"a slot that the boards do not have is a problem": {play: func(b *bench) {
			b.edit(move(7)).badge(dan).want("access.denied slot_offline")
			if problems := b.machine.Status()[0].Problems; len(problems) != 1 {
				b.t.Fatalf("problems: %q, want one", problems)
			}
		}},
	})
}
