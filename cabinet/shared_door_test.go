package cabinet_test

import (
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision"
)

func oneDoor(choose cabinet.Choose) cabinet.Config {
	return cabinet.Config{Choose: choose, Locks: cabinet.LocksOf([]string{"door", "door", "door", "door"})}
}

func (b *bench) openDoor() *bench { return b.open(1).open(2).open(3).open(4) }

func (b *bench) shutDoor() *bench { return b.shut(1).shut(2).shut(3).shut(4) }

// lendHook is lend behind one door.
func (b *bench) lendHook(p decision.PersonID, slot string) *bench {
	b.t.Helper()
	return b.badge(p).press(slot+"#").openDoor().pull(int(slot[0]-'0')).shutDoor().want("access.granted", "key.taken quiet K"+slot)
}

func TestOneDoorBeforeEveryHook(t *testing.T) {
	plain, keypad := oneDoor(cabinet.ChooseNone), oneDoor(cabinet.ChooseKeypad)
	run(t, map[string]scenario{
		"a key is lent and returned without an alarm": {config: keypad, play: func(b *bench) {
			b.lendHook(ann, "3").badge(ann).press("3#").openDoor().put(3, 3).shutDoor().want("access.granted return", "key.returned ann K3 quiet")
		}},
		"another key than the one granted names the person": {config: plain, play: func(b *bench) {
			b.badge(dan).skip().openDoor().pull(2)
			if e := b.unread[0]; !strings.Contains(e.Reason, "door was open for") {
				b.t.Fatalf("the reason is %q", e.Reason)
			}
			b.shutDoor().want("key.missing wrong_key alarm K2 +dan", "key.not_taken dan K1")
		}},
		"so does one besides it, also across a restart": {config: plain, play: func(b *bench) {
			b.badge(dan).openDoor().pull(1).skip().powerOff().pull(3).shutDoor().restart().want("key.missing unwatched alarm K3 +dan")
		}},
		"and one that is reported after the other hooks saw the door shut": {config: plain, play: func(b *bench) {
			b.badge(dan).openDoor().pull(1).skip().shut(1).shut(3).shut(4).pull(2).shut(2).want("key.missing wrong_key K2 +dan")
		}},
		"and one that the policy does not know": {config: plain, play: func(b *bench) {
			b.put(9, 4).badge(dan).skip().openDoor().pull(4).want("key.missing wrong_key alarm #4 +dan")
		}},
		"all at the door are named": {config: keypad, play: func(b *bench) {
			b.badge(dan).openDoor().badge(bob).press("2#").skip().pull(2).pull(3).want("key.taken bob K2", "key.missing alarm K3 +bob +dan")
		}},
		"nobody is named after the door has shut": {config: plain, play: func(b *bench) {
			b.lendHook(dan, "1").pull(2).want("key.missing unreleased alarm K2")
		}},
		"without a latch the release is the opening": {config: plain, play: func(b *bench) {
			b.badge(dan).skip().pull(2).wait(time.Minute).pull(3).want("key.missing wrong_key +dan", "key.not_taken", "key.missing unreleased")
		}},
		"the wrong key can be brought back when no rule opens the door": {config: plain, play: func(b *bench) {
			b.badge(dan).openDoor().pull(2).shutDoor().edit(func(p *decision.Policy) { p.Rules = nil }).restart().skip()
			b.badge(dan).openDoor().put(2, 2).shutDoor().want("access.granted return K2", "key.found dan K2")
			b.badge(dan).want("access.denied")
		}},
		"it does not stand in the way of the person's own key": {config: plain, play: func(b *bench) {
			b.badge(dan).openDoor().pull(2).shutDoor().skip().lendHook(dan, "1")
		}},
		"a forced door is one alarm": {config: plain, play: func(b *bench) {
			b.openDoor().pull(2).wait(time.Hour).shutDoor().want("slot.forced alarm", "key.missing unreleased K2", "slot.held alarm", "slot.closed")
		}},
		"a door left open is one alarm that names the person": {config: plain, play: func(b *bench) {
			b.badge(dan).openDoor().pull(1).skip().wait(time.Hour).want("slot.held alarm dan").pull(2).want("key.missing +dan")
		}},
		"the release of a hook that went offline does not cover the door for ever": {config: plain, play: func(b *bench) {
			b.badge(dan).skip().step(cabinet.Offline{Cabinet: office, First: 1, Last: 1}).wait(time.Hour).open(2).want("slot.forced alarm")
		}},
		"two locks are two doors": {config: cabinet.Config{Locks: cabinet.LocksOf([]int{7, 7, 8, 8})}, play: func(b *bench) {
			b.badge(dan).skip().open(1).open(2).want().open(3).open(4).pull(3).want("slot.forced #3", "key.missing unreleased")
		}},
		"another's key is no way in for someone without a rule": {config: keypad, play: func(b *bench) {
			b.lendHook(dan, "1").press("*").badge(eve).want("access.denied eve")
			b.command(cabinet.CheckIn, "K1", eve).want("request.refused not_holder")
		}},
	})
}

func TestWhatIsHungOnAHook(t *testing.T) {
	keypad := oneDoor(cabinet.ChooseKeypad)
	// Dan has K1 and Bob K2, and the door is open for Dan to return his.
	returning := func(b *bench) *bench { return b.lendHook(dan, "1").lendHook(bob, "2").badge(dan).openDoor().skip() }
	run(t, map[string]scenario{
		"a key on the wrong hook ends no loan, and blocks no return": {config: keypad, play: func(b *bench) {
			returning(b).put(1, 2).want().shutDoor().want("key.not_returned dan K1", "slot.foreign wrong_hook alarm dan #2")
			b.restart().wait(time.Hour).want()
			b.badge(bob).press("2#").openDoor().pull(2).put(1, 1).put(2, 2).shutDoor()
			b.want("access.granted return", "key.returned bob K2", "key.returned by_other bob K1 +dan")
		}},
		"moving it to the right one in time is no alarm": {config: keypad, play: func(b *bench) {
			returning(b).put(1, 2).pull(2).put(1, 4).pull(4).put(1, 1).shutDoor().want("key.returned dan K1")
		}},
		"a colleague's key beside one's own is returned": {config: keypad, play: func(b *bench) {
			returning(b).put(2, 2).put(1, 1).shutDoor().want("key.returned by_holder K1", "key.returned by_other dan K2 +bob")
		}},
		"a spare hook is a wrong one too": {config: keypad, play: func(b *bench) {
			returning(b).put(1, 4).shutDoor().want("key.not_returned", "slot.foreign wrong_hook dan #4")
		}},
		"a missing key is not found by another on its hook": {config: keypad, play: func(b *bench) {
			b.pull(3).skip()
			returning(b).put(1, 3).shutDoor().restart().want("key.not_returned", "slot.foreign wrong_hook #3")
		}},
		"without a latch the alarm comes as the release ends": {config: keypad, play: func(b *bench) {
			b.lendHook(dan, "1").badge(dan).skip().put(1, 4).want().wait(time.Minute).want("key.not_returned", "slot.foreign wrong_hook")
		}},
		"one opening takes a key and returns another": {config: keypad, play: func(b *bench) {
			b.lendHook(ann, "1").badge(ann).press("2#").skip().openDoor().pull(2).put(1, 1).shutDoor()
			b.want("key.taken ann K2", "key.returned by_holder ann K1")
		}},
	})
}

func TestASlotWhoseLockIsOfflineIsWatchedButNotReleased(t *testing.T) {
	b := newBench(t, cabinet.Config{}, school()).step(cabinet.LocksOffline{Cabinet: office, Slots: []int{1, 2}})
	b.badge(dan).want("access.denied slot_offline").pull(2).want("key.missing unreleased alarm")
	b.step(cabinet.LocksOffline{Cabinet: office}).lend(dan, 1)
}

func TestADoorForcedBeforeThereIsAPolicyIsOneAlarm(t *testing.T) {
	bareBench(t, oneDoor(cabinet.ChooseNone), school()).restart().openDoor().want("slot.forced alarm")
}
