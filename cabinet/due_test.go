package cabinet_test

import (
	"testing"
	"time"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision"
)

// oClock is an hour of the Monday on which every test starts, at 9.
func oClock(hour int) time.Time { return monday().Add(time.Duration(hour-9) * time.Hour) }

func catReservesAt14(p *decision.Policy) {
	p.Reservations = append(p.Reservations, decision.Reservation{ID: 1, Key: "K1", Person: cat, From: oClock(14), Until: oClock(16)})
}

func (b *bench) ask(cmd cabinet.Command) *bench {
	cmd.ID, cmd.Key = "r3", "K1"
	return b.step(cmd)
}

func (b *bench) checkOutUntil(hour int) *bench {
	return b.ask(cabinet.Command{Action: cabinet.CheckOut, Person: ann, Due: oClock(hour)})
}

func (b *bench) extendUntil(p decision.PersonID, hour int) *bench {
	return b.ask(cabinet.Command{Action: cabinet.Extend, Person: p, Due: oClock(hour)})
}

func TestDueTimesAtACabinet(t *testing.T) {
	keypad := cabinet.Config{Choose: cabinet.ChooseKeypad}
	run(t, map[string]scenario{
		"a check-out's due time survives a restart": {play: func(b *bench) {
			b.checkOutUntil(12).restart().badge(ann).restart().take(1).want("request.accepted", "access.granted", "key.taken ann due=Mon12:00")
		}},
		"a key issued without a badge gets it too": {play: func(b *bench) {
			b.ask(cabinet.Command{Action: cabinet.Issue, Person: ann, Due: oClock(12)}).skip().take(1).want("key.taken ann due=Mon12:00")
		}},
		"one that has passed by the take leaves the usual one": {policy: func(p *decision.Policy) { p.Keys[0].DueAfter = time.Hour }, play: func(b *bench) {
			b.checkOutUntil(10).wait(2 * time.Hour).badge(ann).skip().take(1).want("key.taken due=Mon12:00")
		}},
		"it is refused if it runs into a reservation": {policy: catReservesAt14, play: func(b *bench) {
			b.checkOutUntil(15).want("request.refused key_reserved").checkOutUntil(14).want("request.accepted")
		}},
		"it gives way to a reservation made meanwhile": {play: func(b *bench) {
			b.checkOutUntil(18).edit(catReservesAt14).badge(ann).skip().take(1).want("key.taken due=Mon14:00")
		}},
		"an extension withdraws overdue, and stops at a reservation": {config: keypad, policy: catReservesAt14, play: func(b *bench) {
			b.lend(ann, 1).extendUntil(ann, 10).want("request.accepted", "key.due_changed extended due=Mon10:00")
			b.wait(2 * time.Hour).want("key.overdue")
			b.extendUntil(ann, 15).extendUntil(ann, 10).extendUntil(bob, 12)
			b.want("request.refused key_reserved", "request.refused bad_request", "request.refused loan_changed")
			b.extendUntil(ann, 12).restart().skip().wait(time.Hour).want("key.overdue due=Mon12:00")
		}},
		"a hand-over is due in time for a reservation": {config: keypad, play: func(b *bench) {
			b.lend(ann, 1).edit(catReservesAt14)
			b.ask(cabinet.Command{Action: cabinet.HandOver, Person: ann, To: bob, Due: oClock(15)}).want("request.refused key_reserved")
			b.handOver("K1", ann, bob).want("request.accepted", "key.handed_over bob due=Mon14:00")
		}},
	})
}

func TestUndoingAndImportingAtACabinet(t *testing.T) {
	keypad := cabinet.Config{Choose: cabinet.ChooseKeypad}
	undo := func(hour int) cabinet.Command {
		return cabinet.Command{Action: cabinet.Undo, Person: ann, Since: oClock(9), Due: oClock(18), Undoes: oClock(hour)}
	}
	record := cabinet.Command{Action: cabinet.Import, Person: bob, Since: oClock(1), Due: oClock(12)}
	run(t, map[string]scenario{
		"a loss is undone, and the same loan resumes": {config: keypad, play: func(b *bench) {
			loan := b.lend(ann, 1).server.Of("K1").Loan()
			b.wait(time.Hour).command(cabinet.ReportLost, "K1", ann).skip().ask(undo(10)).want("request.accepted", "key.undone ann due=Mon18:00")
			if resumed := b.server.Of("K1").Loan(); resumed != loan {
				b.t.Fatalf("loan %s resumed as %s", loan, resumed)
			}
			b.ask(undo(10)).want("request.refused loan_changed")
			b.badge(ann).press("1#").bring(1, 1).want("access.granted", "key.returned by_holder ann")
		}},
		"a hand-over is not undone once the key has moved on": {config: keypad, play: func(b *bench) {
			b.lend(ann, 1).wait(time.Hour).handOver("K1", ann, bob).wait(time.Hour).handOver("K1", bob, cat).skip()
			b.ask(undo(10)).want("request.refused loan_changed")
		}},
		"only a key that is not in its slot takes an imported loan": {play: func(b *bench) {
			b.ask(record).want("request.refused").pull(1).skip().ask(record).want("request.accepted", "key.taken imported bob due=Mon12:00")
			b.ask(record).want("request.refused key_issued")
			b.badge(bob).bring(1, 1).want("access.granted", "key.returned by_holder bob")
		}},
	})
}
