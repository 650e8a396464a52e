package cabinet_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision"
)

func run(t *testing.T, scenarios map[string]scenario) {
	t.Helper()
	for name, s := range scenarios {
		t.Run(name, func(t *testing.T) {
			p := school()
			if s.policy != nil {
				s.policy(&p)
			}
			s.play(newBench(t, s.config, p))
		})
	}
}

func keypad() cabinet.Config { return cabinet.Config{Choose: cabinet.ChooseKeypad} }

func kiosk() cabinet.Config { return cabinet.Config{Choose: cabinet.ChooseKiosk} }

func block(p decision.PersonID) func(*decision.Policy) {
	return func(policy *decision.Policy) { policy.Blocks = []decision.Block{{Badge: badgeOf(p), Reason: "lost"}} }
}

func reserve(key decision.KeyID, p decision.PersonID, from, until time.Duration) func(*decision.Policy) {
	return func(policy *decision.Policy) {
		policy.Reservations = []decision.Reservation{{ID: 1, Key: key, Person: p, From: monday().Add(from), Until: monday().Add(until)}}
	}
}

func TestChoosingWithoutAKeypad(t *testing.T) {
	run(t, map[string]scenario{
		"the only choice happens at once, and released is not yet taken": {play: func(b *bench) {
			b.badge(dan).want("access.granted dan K1 #1").open(1).want().pull(1).want("key.taken dan K1").shut(1).want()
			b.badge(dan).want("access.granted return dan K1").bring(1, 1).want("key.returned by_holder dan K1")
		}},
		"several keys and no way to choose open nothing": {play: func(b *bench) {
			b.badge(ann).want("access.denied choice_needed ann")
		}},
		"a person with no right to any key is told so": {play: func(b *bench) {
			b.badge(eve).want("access.denied no_rule eve")
		}},
		"a key that is out is named in the refusal": {policy: reserve("K1", ann, 0, time.Hour), play: func(b *bench) {
			b.lend(ann, 1).badge(dan).want("access.denied key_issued K1")
		}},
		"a return comes first, then a request, then a reservation": {policy: reserve("K3", ann, 0, time.Hour), play: func(b *bench) {
			b.command(cabinet.CheckOut, "K1", ann).skip().lend(ann, 1)
			b.command(cabinet.CheckOut, "K2", ann).want("request.accepted")
			b.badge(ann).want("access.granted return K1").badge(ann).want("access.granted K2").badge(ann).want("access.granted K3")
		}},
		"badging again reaches each held key in turn": {play: func(b *bench) {
			b.command(cabinet.EmergencyRelease, "K1", ann).take(1).command(cabinet.EmergencyRelease, "K2", ann).take(2).skip()
			b.badge(ann).wait(time.Minute).want("access.granted K1", "key.not_returned K1")
			b.badge(ann).want("access.granted K2")
		}},
		"badging twice releases the same slot again": {play: func(b *bench) {
			b.badge(dan).badge(dan).take(1).want("access.granted K1", "access.granted K1", "key.taken dan")
		}},
	})
}

func TestChoosingOnTheKeypad(t *testing.T) {
	run(t, map[string]scenario{
		"the slot's number and # release it": {config: keypad(), play: func(b *bench) {
			b.badge(ann).want().press("2#").want("access.granted ann K2").press("3#").want()
		}},
		"the gateway can see that someone is choosing, but no kiosk can choose": {config: keypad(), play: func(b *bench) {
			screen, kiosk := b.badge(ann).machine.Screen(office, b.now)
			if screen.Session == nil || kiosk {
				b.t.Fatalf("the screen is %+v, with a kiosk: %t", screen, kiosk)
			}
			b.step(cabinet.Chosen{Cabinet: office, Session: screen.Session.ID, Key: "K1"}).want()
		}},
		"keys typed without a badge do nothing": {config: keypad(), play: func(b *bench) {
			b.press("1#*2#").want()
		}},
		"a wrong choice is refused, and can be put right": {config: keypad(), play: func(b *bench) {
			b.badge(ann).press("9#").want("access.denied not_offered").press("00012#").want("access.denied not_offered")
			b.press("3*2#").want("access.granted K2")
		}},
		"a key that is not theirs cannot be typed": {config: keypad(), play: func(b *bench) {
			b.press("*").badge(dan).press("2#").want("access.denied no_rule dan K2")
		}},
		"a choice lapses": {config: keypad(), play: func(b *bench) {
			b.badge(ann).wait(20 * time.Second).want("access.denied no_choice ann").press("1#").want()
		}},
		"* cancels": {config: keypad(), play: func(b *bench) {
			b.badge(ann).press("*1#").want("access.denied no_choice ann")
		}},
		"the next badge ends the last one's turn, even an unknown badge": {config: keypad(), play: func(b *bench) {
			b.badge(ann).badge(bob).press("1#").want("access.denied no_choice ann", "access.granted bob K1")
			b.badge(ann).badge(0).press("2#").want("access.denied no_choice ann", "access.denied unknown_badge")
		}},
		"a badge blocked while choosing gets nothing": {config: keypad(), play: func(b *bench) {
			b.badge(ann).edit(block(ann)).press("1#").want("access.denied badge_blocked ann")
		}},
		"two people's releases overlap without mixing": {config: keypad(), play: func(b *bench) {
			b.badge(ann).press("1#").badge(bob).press("1#2#").want("access.granted ann", "access.denied slot_busy bob", "access.granted bob")
			b.take(2).take(1).want("key.taken bob K2", "key.taken ann K1")
		}},
	})
}

func (b *bench) wantChoices(want string) *bench {
	b.t.Helper()
	var got []string
	if s := b.screen().Session; s != nil {
		for _, c := range s.Choices {
			got = append(got, fmt.Sprint(map[bool]string{false: "take ", true: "return "}[c.Return], c.Key))
		}
	}
	if all := strings.Join(got, ", "); all != want {
		b.t.Fatalf("the kiosk lists %q, want %q", all, want)
	}
	return b
}

func TestChoosingAtTheKiosk(t *testing.T) {
	pick := func(session uint64, key decision.KeyID) cabinet.Chosen {
		return cabinet.Chosen{Cabinet: office, Session: session, Key: key}
	}
	run(t, map[string]scenario{
		"it lists only the badging person's choices": {config: kiosk(), play: func(b *bench) {
			b.wantChoices("").lend(ann, 2).badge(ann).wantChoices("take K1, return K2, take K3")
			b.step(cabinet.Dismiss{Cabinet: office}).step(cabinet.Ask{Cabinet: office}).badge(eve).wantChoices("return K2")
			b.edit(block(eve)).wantChoices("")
		}},
		"a choice works once, and only for its own badge": {config: kiosk(), play: func(b *bench) {
			anns := b.step(pick(0, "K1")).want().badge(ann).screen().Session.ID
			bobs := b.badge(bob).skip().screen().Session.ID
			b.step(pick(anns, "K1")).want().step(pick(bobs, "K1")).want("access.granted bob K1").step(pick(bobs, "K2")).want()
		}},
		"a stale take does not turn into a return": {config: kiosk(), play: func(b *bench) {
			b.lend(ann, 1).step(cabinet.Ask{Cabinet: office}).badge(bob).step(pick(b.screen().Session.ID, "K1")).want("access.denied not_offered")
		}},
	})
}

func TestReturning(t *testing.T) {
	scenarios := map[string]scenario{
		"a badge blocked as lost opens nothing": {play: func(b *bench) {
			b.lend(dan, 1).edit(block(dan)).badge(dan).want("access.denied badge_blocked")
		}},
		"a person without the PIN can return, but not take": {play: func(b *bench) {
			noPIN := cabinet.Badged{Cabinet: office, Badge: badgeOf(dan), ReturnsOnly: &cabinet.Verdict{Code: "no_pin", Reason: "no PIN"}}
			b.step(noPIN).want("access.denied no_pin").lend(dan, 1).step(noPIN).want("access.granted return")
		}},
		"someone else's key is an explicit choice, and recorded as such": {config: keypad(), play: func(b *bench) {
			b.lend(ann, 1).badge(dan).want().press("1#").bring(1, 1).want("access.granted dan", "key.returned by_other dan +ann")
		}},
		"someone who came for a key that is out is refused for that reason": {config: keypad(), play: func(b *bench) {
			b.lend(ann, 1).badge(dan).wait(time.Minute).want("access.denied key_issued dan K1")
		}},
		"a finder with no keys of their own asks first": {config: keypad(), play: func(b *bench) {
			b.lend(ann, 1).badge(eve).want("access.denied").press("*").badge(eve).press("1#").want("access.granted return eve")
		}},
		"a disabled person cannot open a slot for someone else's key": {config: keypad(), play: func(b *bench) {
			b.lend(ann, 1).edit(func(p *decision.Policy) { p.People[eve-1].Disabled = true })
			b.press("*").badge(eve).want("access.denied").command(cabinet.CheckIn, "K1", eve).want("request.refused")
		}},
		"opening and shutting the slot returns nothing": {play: func(b *bench) {
			b.lend(dan, 1).badge(dan).open(1).shut(1).want("access.granted", "key.not_returned dan K1")
		}},
		"a key put back without a badge is back": {play: func(b *bench) {
			b.lend(dan, 1).put(1, 1).want("key.returned no_badge nobody +dan")
		}},
		"touching the sensor does not renew a loan": {policy: dueInAnHour, play: func(b *bench) {
			b.lend(dan, 1).wait(30*time.Minute).badge(dan).open(1).put(1, 1).pull(1)
			b.want("access.granted", "key.returned", "key.taken taken_back dan due=Mon10:00")
		}},
		"returning someone else's key is no way to take it": {config: keypad(), play: func(b *bench) {
			b.lend(ann, 1).press("*").badge(eve).press("1#").open(1).put(1, 1).skip().pull(1).want("key.missing alarm +eve")
		}},
	}
	for name, bar := range map[string]func(*decision.Policy){
		"expired":          func(p *decision.Policy) { p.People[dan-1].ValidUntil = decision.DateOf(monday()).AddDays(-1) },
		"disabled":         func(p *decision.Policy) { p.People[dan-1].Disabled = true },
		"locked down":      func(p *decision.Policy) { p.Lockdowns = []decision.Lockdown{{Active: true}} },
		"without the rule": func(p *decision.Policy) { p.Rules = p.Rules[:1] },
		"outside the schedule": func(p *decision.Policy) {
			p.Schedules, p.Rules[1].Schedule = []decision.Schedule{{ID: 1, Name: "Never"}}, 1
		},
	} {
		scenarios["a person who is "+name+" can return, and no more"] = scenario{play: func(b *bench) {
			b.lend(dan, 1).edit(bar).badge(dan).bring(1, 1).want("access.granted return", "key.returned dan")
			b.badge(dan).want("access.denied dan")
		}}
	}
	run(t, scenarios)
}
