package cabinet_test

import (
	"testing"
	"time"

	"github.com/keyward-project/keyward/cabinet"
)

func (b *bench) wantRequestUntil(until time.Time) *bench {
	b.t.Helper()
	if got := b.machine.Status()[0].Requests; len(got) != 1 || !got[0].Until.Equal(until) {
		b.t.Fatalf("the requests are %+v, want one until %s", got, until)
	}
	return b
}

func TestARequestThatNobodyComesForExpires(t *testing.T) {
	const day = 24 * time.Hour
	for name, play := range map[string]func(*bench){
		"after a day, across a restart": func(b *bench) {
			b.command(cabinet.CheckOut, "K2", ann).wait(day - time.Second).restart().want("request.accepted")
			b.wantRequestUntil(monday().Add(day)).wait(time.Second).want("request.expired not_used K2 ann quiet")
			b.restart().badge(ann).want("access.denied choice_needed")
		},
		"and no longer opens the slot of someone else's key": func(b *bench) {
			b.lend(dan, 1).command(cabinet.CheckIn, "K1", eve).wait(day).want("request.accepted", "request.expired K1 eve")
			b.badge(eve).want("access.denied")
		},
		"counted from when the clock is trusted": func(b *bench) {
			b.setClock(monday(), false).command(cabinet.CheckOut, "K2", ann).wantRequestUntil(time.Time{})
			b.setClock(monday().Add(9*day), true).wantRequestUntil(monday().Add(10 * day)).want("request.accepted")
		},
		"also if the clock is set back a year": func(b *bench) {
			b.command(cabinet.CheckOut, "K2", ann).setClock(monday().AddDate(-1, 0, 0), true).want("request.accepted")
			b.wait(day).want("request.expired")
		},
	} {
		t.Run(name, func(t *testing.T) { play(newBench(t, cabinet.Config{}, school())) })
	}
}
