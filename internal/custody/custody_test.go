package custody_test

import (
	"encoding/json"
	"reflect"
	"testing"
	"time"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/custody"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/report"
)

func TestAnEventSurvivesTheJournalWhole(t *testing.T) {
	now := time.Date(2026, time.March, 2, 9, 0, 0, 0, time.UTC)
	sent := cabinet.Event{
		Time: now, Type: cabinet.KeyTaken, Person: 1, Others: []decision.PersonID{2}, Key: "K1", Cabinet: "Office",
		Slot: 3, Due: now.Add(time.Hour), Since: now, Reason: "why", Message: reason.New("key_taken"),
		Code: cabinet.CodeReleased, CodeID: 5, Rule: 4, Request: "r1", By: "person:2",
		Alarm: true, Authenticated: true, ClockUntrusted: true, Badge: "uid:AA000001", Comment: "note",
		Asked: []decision.Question{{Name: "Damage", Kind: decision.AskYesNo}}, Question: "Damage", Returned: now,
	}
	for field, value := range reflect.ValueOf(sent).Fields() {
		if value.IsZero() {
			t.Fatalf("this test does not set %s", field.Name)
		}
	}
	text, err := json.Marshal(custody.ToJournal(sent))
	if err != nil {
		t.Fatal(err)
	}
	var stored event.Event
	if err := json.Unmarshal(text, &stored); err != nil {
		t.Fatal(err)
	}
	if got := custody.FromJournal(stored); !reflect.DeepEqual(got, sent) {
		t.Errorf("got %+v, want %+v", got, sent)
	}
	want := decision.Holding{Key: "K1", State: decision.Issued, Holder: 1, Since: now, Due: sent.Due, CodeID: 5}
	if got, _ := custody.Fold(decision.Holding{}, stored); got != want || !custody.Affects(stored) {
		t.Errorf("it folds to %+v, want %+v", got, want)
	}
	if stored.Type = event.Type(cabinet.AccessGranted); custody.Affects(stored) {
		t.Error("a grant counts as a change of custody")
	}
}

func TestEveryCommandForAKeyIsOneThatTheCabinetsKnow(t *testing.T) {
	for sent, want := range map[report.Action]cabinet.Action{
		report.CheckOut: cabinet.CheckOut, report.CheckIn: cabinet.CheckIn, report.Cancel: cabinet.Cancel,
		report.HandOver: cabinet.HandOver, report.Release: cabinet.EmergencyRelease, report.ReportLost: cabinet.ReportLost,
	} {
		if got := custody.Command(report.Command{Action: sent}).Action; got != want {
			t.Errorf("%q becomes %q, want %q", sent, got, want)
		}
	}
}
