package store

import (
	"slices"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/sync/event"
)

func TestAHugeEditListsWhatItReplacesAndSaysWhatItLeavesOut(t *testing.T) {
	t.Parallel()
	var trail auditTrail
	group := decision.Record{Ref: decision.Ref{Kind: decision.KindGroup, ID: "1"}, Body: []byte(`{"name":"New"}`)}
	for range maxAdditions + 3 {
		trail.note(group, nil)
	}
	trail.note(group, []byte(`{"name":"Old"}`))
	entries := slices.Concat(trail.listed, trail.summary())
	if len(entries) != maxAdditions+2 {
		t.Fatalf("%d entries, want %d additions, a change and a summary", len(entries), maxAdditions)
	}
	change, summary := entries[maxAdditions], entries[maxAdditions+1]
	if change.Before != `{"name":"Old"}` || change.After != `{"name":"New"}` {
		t.Errorf("the change is %+v", change)
	}
	if summary.Type != event.PolicyImported || !strings.Contains(summary.Message.String(), "20003 added") || !strings.Contains(summary.Message.String(), "3 have no entry") {
		t.Errorf("the summary is %+v", summary)
	}
}
