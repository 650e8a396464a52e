package cabinet_test

import (
	"testing"
	"time"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision"
)

func dueInAnHour(p *decision.Policy) { p.Keys[0].DueAfter = time.Hour }

func oneKeyEach(p *decision.Policy) { p.Site.KeyLimit = 1 }

func needs(people int) func(*decision.Policy) {
	return func(p *decision.Policy) { p.Keys[1].PeopleNeeded = people }
}

func TestDueTimes(t *testing.T) {
	five, err := decision.ParseTimeOfDay("17:00")
	if err != nil {
		t.Fatal(err)
	}
	atFive := func(p *decision.Policy) { p.Site.Timezone, p.Keys[0].DueAt = "Europe/Riga", &five }
	takes := func(b *bench, due string) { b.badge(dan).take(1).want("access.granted", "key.taken due="+due) }
	run(t, map[string]scenario{
		"a key is overdue once, also across a restart": {policy: dueInAnHour, play: func(b *bench) {
			takes(b, "Mon10:00")
			b.wait(time.Hour - time.Second).want()
			if b.last.Wake != time.Second {
				b.t.Fatalf("the machine asks to be woken in %s, want 1s", b.last.Wake)
			}
			b.wait(time.Second).want("key.overdue dan K1").wait(time.Hour).restart().want()
		}},
		"a time of day is on the site's clock": {policy: atFive, play: func(b *bench) { takes(b, "Mon15:00") }},
		"after that time it is tomorrow's":     {policy: atFive, play: func(b *bench) { takes(b.wait(6*time.Hour), "Tue15:00") }},
		"the earlier of the two counts":        {policy: atFive, play: func(b *bench) { takes(b.edit(dueInAnHour), "Mon10:00") }},
		"a reserved key is due when the reservation ends": {policy: reserve("K1", dan, 0, 48*time.Hour), play: func(b *bench) {
			takes(b.edit(dueInAnHour), "Wed09:00")
		}},
		"a key is due in time for someone else's reservation": {policy: reserve("K1", ann, 2*time.Hour, 3*time.Hour), play: func(b *bench) {
			takes(b, "Mon11:00")
		}},
		"a loan under an untrusted clock is dated once the clock is right": {policy: dueInAnHour, play: func(b *bench) {
			b.setClock(monday(), false).lend(dan, 1).wait(10 * time.Minute).want()
			b.setClock(monday().Add(24*time.Hour), true).want("key.due_changed due=Tue09:50")
		}},
		"or from that moment, if a restart came between": {policy: dueInAnHour, play: func(b *bench) {
			b.setClock(monday(), false).lend(dan, 1).restart().setClock(monday().Add(24*time.Hour), true).want("key.due_changed due=Tue10:00")
		}},
		"a clock that ran ahead leaves nobody overdue": {policy: dueInAnHour, play: func(b *bench) {
			b.lend(dan, 1).setClock(monday().AddDate(1, 0, 0), true).want("key.overdue").setClock(monday(), true).want("key.due_changed")
			b.wait(time.Hour).want("key.overdue")
		}},
		"a jump of the clock does not touch a release": {play: func(b *bench) {
			b.badge(dan).setClock(monday().AddDate(1, 0, 0), true).take(1).want("access.granted", "key.taken")
		}},
	})
}

func TestWhatAPersonMayHold(t *testing.T) {
	run(t, map[string]scenario{
		"the site's limit, unless the person has their own": {config: keypad(), policy: oneKeyEach, play: func(b *bench) {
			b.lend(ann, 1).press("*").badge(ann).press("2#").want("access.denied key_limit K2")
			b.edit(func(p *decision.Policy) { p.People[0].KeyLimit = 2 }).press("2#").want("access.granted K2")
		}},
		"a key released but not yet taken counts": {config: keypad(), policy: oneKeyEach, play: func(b *bench) {
			b.badge(ann).press("1#*").badge(ann).press("2#").want("access.granted", "access.denied key_limit")
		}},
		"a key cannot be parked in its open slot to pass the limit": {config: keypad(), policy: oneKeyEach, play: func(b *bench) {
			b.lend(ann, 1).badge(ann).open(1).put(1, 1).skip().lend(ann, 2).pull(1).want("key.missing alarm +ann")
		}},
		"keys from elsewhere count as last synced, also after a restart": {policy: oneKeyEach, play: func(b *bench) {
			b.server["D1"] = decision.Holding{Key: "D1", State: decision.Issued, Holder: dan}
			b.sync().restart().badge(dan).want("access.denied key_limit")
			if held := b.machine.HeldBy(dan); len(held) != 1 {
				b.t.Fatalf("dan holds %v, want D1", held)
			}
			delete(b.server, "D1")
			b.sync().restart().lend(dan, 1)
		}},
		"an overdue key blocks another only if the site says so": {config: keypad(), policy: dueInAnHour, play: func(b *bench) {
			b.lend(ann, 1).wait(time.Hour).skip().lend(ann, 2).edit(func(p *decision.Policy) { p.Site.OverdueBlocks = true })
			b.badge(ann).press("3#1#").want("access.denied holds_overdue", "access.granted return K1")
		}},
		"keys that may not be held together": {config: keypad(), play: func(b *bench) {
			b.edit(func(p *decision.Policy) {
				p.KeyConflicts = []decision.KeyConflict{{ID: 1, Name: "Safe", Keys: []decision.KeyID{"K1", "K2"}}}
			})
			b.lend(ann, 1).badge(ann).press("2#3#").want("access.denied key_conflict", "access.granted K3").lend(bob, 2)
		}},
		"a reserved key is refused to others meanwhile": {policy: reserve("K1", ann, time.Hour, 2*time.Hour), play: func(b *bench) {
			b.wait(time.Hour).badge(dan).want("access.denied key_reserved K1").wait(time.Hour).lend(dan, 1)
		}},
		"under an untrusted clock a coming reservation may have begun": {policy: reserve("K1", ann, time.Hour, 2*time.Hour), play: func(b *bench) {
			b.setClock(monday(), false).badge(dan).want("access.denied key_reserved")
		}},
		"a reservation gives no access": {policy: reserve("K1", eve, 0, time.Hour), play: func(b *bench) {
			b.badge(eve).want("access.denied no_rule K1")
		}},
	})
}

func TestReleaseThatNeedsSeveralPeople(t *testing.T) {
	start := func(b *bench) *bench { return b.badge(ann).press("2#").want("approval.needed ann K2") }
	run(t, map[string]scenario{
		"two people": {config: keypad(), policy: needs(2), play: func(b *bench) {
			start(b).badge(bob).take(2).want("approval.given bob +ann", "access.granted ann +bob", "key.taken ann +bob")
			b.badge(ann).press("2#").want("access.granted return")
		}},
		"three different people": {config: keypad(), policy: needs(3), play: func(b *bench) {
			start(b).badge(ann).badge(bob).badge(bob).want("access.denied same_person", "approval.given", "access.denied same_person")
			b.badge(cat).want("approval.given", "access.granted ann +bob +cat")
		}},
		"an approver must be authorised": {config: keypad(), policy: needs(2), play: func(b *bench) {
			start(b).badge(dan).want("access.denied approver_refused dan").badge(bob).want("approval.given", "access.granted")
		}},
		"the window closes": {config: keypad(), policy: needs(2), play: func(b *bench) {
			start(b).wait(30 * time.Second).want("access.denied people_needed ann K2").badge(bob).want()
		}},
		"a restart ends the wait": {config: keypad(), policy: needs(2), play: func(b *bench) {
			start(b).restart().badge(bob).want()
		}},
		"the wait blocks no return": {config: keypad(), policy: needs(2), play: func(b *bench) {
			start(b.lend(dan, 1)).badge(dan).want("access.granted return dan").badge(bob).want("approval.given", "access.granted ann")
		}},
		"a taker blocked during the wait gets nothing": {config: keypad(), policy: needs(2), play: func(b *bench) {
			start(b).edit(block(ann)).badge(bob).want("approval.given", "access.denied badge_blocked ann")
		}},
		"an approver disabled during the wait does not count": {config: keypad(), policy: needs(3), play: func(b *bench) {
			start(b).badge(bob).skip().edit(func(p *decision.Policy) { p.People[bob-1].Disabled = true })
			b.badge(cat).want("approval.given", "access.denied approver_refused")
		}},
		"neither a request nor a hand-over gets round it": {policy: needs(2), play: func(b *bench) {
			b.command(cabinet.CheckOut, "K2", ann).badge(ann).want("request.accepted", "approval.needed")
			b.badge(bob).take(2).skip().handOver("K2", ann, cat).want("request.refused people_needed")
		}},
	})
}

func TestRequestsFromTheServer(t *testing.T) {
	run(t, map[string]scenario{
		"a check-out survives a restart, and is released at the next badge": {config: keypad(), play: func(b *bench) {
			b.command(cabinet.CheckOut, "K3", ann).want("request.accepted").restart().badge(ann).take(3).want("access.granted K3", "key.taken")
			b.badge(ann).press("3#").bring(3, 3).skip().badge(ann).want()
		}},
		"a check-out that was let lapse no longer jumps the queue": {config: keypad(), play: func(b *bench) {
			b.command(cabinet.CheckOut, "K3", ann).badge(ann).wait(time.Minute).skip().badge(ann).want()
		}},
		"the rules apply when it is made, and again at the badge": {play: func(b *bench) {
			b.command(cabinet.CheckOut, "K2", dan).want("request.refused no_rule").command(cabinet.CheckOut, "K2", ann).skip()
			b.edit(reserve("K2", bob, 0, time.Hour)).badge(ann).want("access.denied key_reserved K2")
		}},
		"it can be cancelled, once": {play: func(b *bench) {
			b.command(cabinet.CheckOut, "K2", ann).command(cabinet.Cancel, "K2", ann).command(cabinet.Cancel, "K2", ann).badge(ann)
			b.want("request.accepted", "request.accepted", "request.refused", "access.denied choice_needed")
		}},
		"a check-in opens the slot, and only the key ends the loan": {play: func(b *bench) {
			b.command(cabinet.CheckIn, "K1", eve).want("request.refused key_not_issued")
			b.lend(dan, 1).command(cabinet.CheckIn, "K1", eve).want("request.accepted")
			b.badge(eve).bring(1, 1).want("access.granted return", "key.returned by_other eve +dan")
		}},
		"a hand-over needs no trip, and keeps the due time": {policy: dueInAnHour, play: func(b *bench) {
			b.lend(dan, 1).wait(time.Minute).handOver("K1", dan, ann).want("request.accepted", "key.handed_over ann +dan due=Mon10:00")
			b.badge(ann).want("access.granted return K1")
		}},
		"a hand-over is from the holder, to someone who may have the key": {config: keypad(), policy: oneKeyEach, play: func(b *bench) {
			b.lend(dan, 1).lend(bob, 2).handOver("K1", ann, cat).handOver("K1", dan, eve).handOver("K1", dan, bob).handOver("K3", ann, cat)
			b.want("request.refused not_holder", "request.refused no_rule", "request.refused key_limit", "request.refused key_not_issued")
		}},
		"a key reported lost no longer counts against its holder, and may turn up": {config: keypad(), policy: oneKeyEach, play: func(b *bench) {
			b.command(cabinet.ReportLost, "K1", 0).want("request.refused key_not_issued").lend(ann, 1)
			b.command(cabinet.ReportLost, "K1", 0).want("request.accepted", "key.missing reported_lost alarm +ann")
			b.restart().lend(ann, 2).put(1, 1).want("key.found K1")
		}},
		"an emergency release passes every rule, with an alarm": {policy: needs(3), play: func(b *bench) {
			b.edit(func(p *decision.Policy) { p.Lockdowns = []decision.Lockdown{{Active: true}} })
			b.command(cabinet.EmergencyRelease, "K2", eve).take(2).want("request.accepted", "access.granted emergency_release alarm", "key.taken eve")
		}},
		"a command that makes no sense is answered": {play: func(b *bench) {
			b.command(cabinet.CheckOut, "D1", ann).command(cabinet.EmergencyRelease, "K1", 0).command("melt", "K1", ann)
			b.want("request.refused wrong_place", "request.refused bad_request", "request.refused bad_request")
		}},
	})
}
