package cabinet_test

import (
	"testing"
	"time"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision"
)

// limitOfOne also puts the key G1 in another gateway's cabinet.
func limitOfOne() decision.Policy {
	p := school()
	p.Site.KeyLimit = 1
	p.Keys = append(p.Keys, decision.Key{ID: "G1", Groups: []decision.GroupID{1}, Cabinet: "Gym", Slot: 1})
	return p
}

// releasedElsewhere has the server say for whom G1's slot is open.
func (b *bench) releasedElsewhere(to decision.PersonID) *bench {
	b.server["G1"] = decision.Holding{Key: "G1", State: decision.Available, ReleasedTo: to}
	return b.sync()
}

func TestAKeyReleasedOnAnotherGatewayCountsHere(t *testing.T) {
	b := newBench(t, cabinet.Config{}, limitOfOne())
	b.releasedElsewhere(dan).badge(dan).want("access.denied key_limit")
	b.restart().badge(dan).want("access.denied key_limit")
	b.releasedElsewhere(0).lend(dan, 1)
}

func TestAKeyPutBackIsNotTakenOutAgainAfterGettingAnotherElsewhere(t *testing.T) {
	b := newBench(t, cabinet.Config{}, limitOfOne()).lend(dan, 1)
	b.badge(dan).open(1).put(1, 1).want("access.granted", "key.returned dan")
	b.releasedElsewhere(dan).pull(1).want("key.missing alarm K1")
}

func TestACommandThatWaitedDoesNotTouchANewerLoan(t *testing.T) {
	for _, action := range []cabinet.Action{cabinet.ReportLost, cabinet.HandOver, cabinet.CheckIn} {
		t.Run(string(action), func(t *testing.T) {
			b := newBench(t, cabinet.Config{}, school()).lend(dan, 1)
			command := cabinet.Command{ID: "r1", Action: action, Key: "K1", Person: dan, To: bob, Loan: b.server["K1"].Loan()}
			b.badge(dan).bring(1, 1).wait(time.Minute).skip().lend(dan, 1)
			b.step(command).want("request.refused loan_changed")

			command.Loan = b.server["K1"].Loan()
			wantEvents(t, b.step(command).unread[:1], "request.accepted")
		})
	}
}

func TestALossThatNamesOnlyTheHolderSparesTheNextOne(t *testing.T) {
	newBench(t, cabinet.Config{}, school()).lend(dan, 1).command(cabinet.ReportLost, "K1", ann).want("request.refused loan_changed")
}

func TestAnAdoptedLoanGoesByTheServersID(t *testing.T) {
	b := bareBench(t, cabinet.Config{}, school()).powerOff().pull(1).restart().sync().wait(time.Hour).skip()
	loan := decision.Holding{Key: "K1", State: decision.Issued, Holder: dan, Since: monday().Add(time.Minute)}
	b.step(cabinet.Synced{Holdings: []decision.Holding{loan}}).want("key.adopted dan")
	b.restart().step(cabinet.Command{ID: "r1", Action: cabinet.ReportLost, Key: "K1", Loan: loan.Loan()}).want("request.accepted", "key.missing")
}

func TestAHandOverEndsTheCheckInOfTheFormerHolder(t *testing.T) {
	b := newBench(t, cabinet.Config{}, school()).lend(dan, 1)
	b.command(cabinet.CheckIn, "K1", dan).handOver("K1", dan, bob).skip().badge(dan).want("access.denied")
}
