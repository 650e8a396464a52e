package cabinet_test

import (
	"testing"
	"time"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision"
)

func TestAKeyGoesAndComesBackWithoutABadge(t *testing.T) {
	for take, back := range map[cabinet.Action]cabinet.Action{cabinet.Take: cabinet.Return, cabinet.Issue: cabinet.TakeBack} {
		b := newBench(t, cabinet.Config{}, school())
		b.step(cabinet.Command{ID: "r1", Action: take, Key: "K2", Person: ann, By: "person:9"}).
			want("request.accepted ann K2", "access.granted allowed ann K2 #2 quiet")
		b.restart().take(2)
		if e := b.unread[0]; e.By != "person:9" || e.Request != "r1" {
			t.Errorf("the loan begins with %+v, which lacks the command", e)
		}
		b.want("key.taken ann K2 quiet")
		b.command(take, "K2", ann).want("request.refused key_issued", "access.denied key_issued")
		b.edit(func(p *decision.Policy) { p.People[0].Disabled = true })
		b.command(back, "K2", ann).bring(2, 2).want("request.accepted", "access.granted return ann quiet", "key.returned by_holder ann quiet")
		b.command(back, "K2", ann).want("request.refused key_not_issued", "access.denied")
	}
}

func TestTheRulesHoldWithoutABadge(t *testing.T) {
	for _, action := range []cabinet.Action{cabinet.Take, cabinet.Issue} {
		b := newBench(t, cabinet.Config{}, school())
		refused := func(key decision.KeyID, p decision.PersonID, code string) {
			t.Helper()
			if b.command(action, key, p).want("request.refused "+code, "access.denied quiet "+code); len(b.last.Releases)+len(b.last.Feedback) > 0 {
				t.Errorf("the refusal %s does something at the cabinet: %+v", code, b.last)
			}
		}
		refused("K2", dan, decision.ReasonNoRule.Code())
		b.edit(func(p *decision.Policy) { p.Site.KeyLimit = 1 }).command(action, "K1", ann).skip()
		refused("K2", ann, "key_limit")
		refused("K1", bob, "slot_busy")
		b.step(cabinet.Command{ID: "r2", Action: action, Key: "K2", Person: bob, Cabinet: "Annex"}).want("request.refused wrong_place")
		b.edit(func(p *decision.Policy) { p.Lockdowns = []decision.Lockdown{{Active: true}} })
		refused("K2", bob, "lockdown")
	}
}

func TestOnlyAClerkTakesBackAnothersKeyWithoutABadge(t *testing.T) {
	b := newBench(t, cabinet.Config{}, school())
	b.command(cabinet.Take, "K1", ann).take(1).skip()
	b.command(cabinet.Return, "K1", bob).want("request.refused not_holder", "access.denied")
	b.step(cabinet.Command{ID: "r2", Action: cabinet.TakeBack, Key: "K1", Person: bob, Loan: "earlier"}).want("request.refused loan_changed")
	b.command(cabinet.TakeBack, "K1", bob).bring(1, 1).want("request.accepted", "access.granted", "key.returned by_other bob +ann")
}

func TestApproversStillBadgeForAPhone(t *testing.T) {
	p := school()
	p.Keys[0].PeopleNeeded = 2
	b := newBench(t, cabinet.Config{}, p)
	b.command(cabinet.Take, "K1", ann).want("request.accepted", "approval.needed ann K1")
	b.command(cabinet.Take, "K1", bob).want("request.refused slot_busy", "access.denied")
	b.badge(ann).want("access.denied same_person")
	b.wait(time.Minute).want("access.denied people_needed ann")

	b.command(cabinet.Take, "K1", ann).skip().badge(bob).take(1).want("approval.given bob", "access.granted ann +bob", "key.taken ann +bob")
}
