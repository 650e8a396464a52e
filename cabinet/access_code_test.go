package cabinet_test

import (
	"testing"
	"time"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

// codeBench is a bench at which Ann, Bob and Dan each have a code with their own
// id, for one use and until noon. It counts uses as a gateway does.
type codeBench struct {
	*bench
	uses decision.CodeUses
}

func newCodeBench(t *testing.T, config cabinet.Config, p decision.Policy) codeBench {
	for _, person := range []decision.PersonID{ann, bob, dan} {
		terms := decision.Code{ID: decision.CodeID(person), Person: person, Uses: 1, ValidUntil: must.Get(decision.ParseBound("2026-03-02 12:00"))}
		code, _, err := engineOf(t, p).NewCode(terms, decision.At(monday()))
		must.Do(t, err)
		p.Codes = append(p.Codes, code)
	}
	b := codeBench{bareBench(t, config, p), decision.CodeUses{}}
	b.codeUses = b.uses
	b.restart().sync().skip()
	return b
}

// countUses does with a step's uses of codes what a gateway does.
func (b *bench) countUses() {
	for _, use := range b.last.CodeUses {
		code, _ := b.engine.Code(use.Code)
		tally := b.codeUses.Of(code, "")
		if use.Refund {
			tally.Refunded++
		} else {
			tally.Spent++
		}
		b.codeUses.Merge(tally)
	}
}

func (b *bench) code(p decision.PersonID) *bench {
	b.t.Helper()
	return b.step(cabinet.Badged{Cabinet: office, Badge: decision.CodeID(p).Badge()})
}

func (b codeBench) wantUsed(p decision.PersonID, want int) {
	b.t.Helper()
	if code, _ := b.engine.Code(decision.CodeID(p)); b.uses.Used(code) != want {
		b.t.Fatalf("%s's code is used %d times, want %d", nameOf(p), b.uses.Used(code), want)
	}
}

func TestASpentOrExpiredCodeOpensOnlyForItsOwnLoan(t *testing.T) {
	for name, wait := range map[string]time.Duration{"code_spent": time.Minute, "code_expired": 4 * time.Hour} {
		t.Run(name, func(t *testing.T) {
			b := newCodeBench(t, cabinet.Config{Choose: cabinet.ChooseKeypad}, school())
			b.badge(bob).press("3#").take(3).badge(ann).press("2#").take(2).skip()
			b.code(ann).press("1#").take(1).want("access.granted ann K1", "key.taken ann K1")
			b.setClock(monday().Add(wait), true)

			// A new gateway has nothing but what the server tells it.
			clear(b.disk)
			b.restart().sync().skip()
			b.press("*").code(ann).press("2#3#").want("access.denied K2 "+name, "access.denied K3 "+name)
			b.press("1#").bring(1, 1).want("access.granted return K1", "key.returned ann K1")
			b.code(ann).want("access.denied " + name)
			b.wantUsed(ann, 1)
		})
	}
}

func TestARevokedCodeReturnsNothing(t *testing.T) {
	b := newCodeBench(t, cabinet.Config{}, school())
	b.code(dan).take(1).edit(func(p *decision.Policy) { p.Codes[2].Revoked = true }).skip()
	b.code(dan).want("access.denied dan code_revoked")
}

func TestAUseIsAKeyTaken(t *testing.T) {
	failed := cabinet.UnlockFailed{Cabinet: office, Slot: 1}
	for name, c := range map[string]struct {
		then func(*bench)
		used int
	}{
		"the slot is released":              {func(*bench) {}, 1},
		"the key is taken":                  {func(b *bench) { b.take(1) }, 1},
		"nobody comes":                      {func(b *bench) { b.wait(time.Minute) }, 0},
		"nobody comes, after a restart":     {func(b *bench) { b.restart().wait(time.Minute) }, 0},
		"the unlock fails":                  {func(b *bench) { b.step(failed) }, 0},
		"it fails, and the release ends":    {func(b *bench) { b.step(failed).wait(time.Minute) }, 0},
		"it fails, but the slot opens":      {func(b *bench) { b.step(failed).take(1) }, 1},
		"it fails, and the second succeeds": {func(b *bench) { b.step(failed).code(dan).take(1) }, 1},
		"the person then uses their card":   {func(b *bench) { b.badge(dan).take(1) }, 0},
	} {
		t.Run(name, func(t *testing.T) {
			b := newCodeBench(t, cabinet.Config{}, school())
			c.then(b.code(dan))
			b.wantUsed(dan, c.used)
		})
	}
}

func TestApprovingWithACodeTakesAUse(t *testing.T) {
	p := school()
	p.Keys[0].PeopleNeeded = 2
	b := newCodeBench(t, cabinet.Config{}, p)
	b.code(dan).want("approval.needed dan")
	b.wantUsed(dan, 0)
	b.code(bob).take(1).want("approval.given bob", "access.granted dan +bob", "key.taken dan")
	b.wantUsed(dan, 1)
	b.wantUsed(bob, 1)
	b.code(dan).bring(1, 1).badge(dan).skip().code(bob).want("access.denied bob code_spent")
}

func TestAWrongCodeLeavesAnothersChoiceOpen(t *testing.T) {
	b := newCodeBench(t, cabinet.Config{Choose: cabinet.ChooseKeypad}, school())
	b.badge(ann).step(cabinet.WrongCode{Cabinet: office, Why: cabinet.Verdict{Code: "unknown_code", Reason: "the code is unknown"}})
	b.press("2#").want("access.denied unknown_code nobody", "access.granted ann K2")
}
