package replicate

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"context"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
)

// stuckStore knows every gateway, and stores no batch until free is closed.
type stuckStore struct {
	Store
	free chan struct{}
}

func (stuckStore) Authenticate(_ context.Context, secret event.Hash) (Enrolment, error) {
	return Enrolment{Name: string(secret[:])}, nil
}

func (s stuckStore) Append(context.Context, string, event.JournalID, event.Position, []Entry) error {
	<-s.free
	return nil
}

func (stuckStore) SaveReport(context.Context, string, Report) error { return nil }

func request(h *Handler, gateway, method, path string, body []byte) *httptest.ResponseRecorder {
	r := httptest.NewRequestWithContext(context.Background(), method, Prefix+path, bytes.NewReader(body))
	r.Header.Set("Authorization", "Bearer "+gateway)
	w := httptest.NewRecorder()
	h.ServeHTTP(w, r)
	return w
}

func batchOf(id event.JournalID, events, comment int) []byte {
	var sealed []event.Sealed
	var at event.Position
	for range events {
		s := must.Get(event.Seal(id, at, event.Event{Type: event.AccessGranted, Personal: event.Personal{Comment: strings.Repeat("a", comment)}}))
		sealed, at = append(sealed, s), s.Position()
	}
	body, _ := encodeBatch(event.Position{}, sealed)
	return body
}

func TestWaitingBatchesShareABudgetThatOtherRequestsDoNotNeed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		store := stuckStore{free: make(chan struct{})}
		h, id := NewHandler(store, nil), event.NewJournalID()
		large, small := batchOf(id, 200, 20_000), batchOf(id, 1, 0)
		var requestBody sync.WaitGroup
		// waits reports whether a batch joins the queue, or else is refused as busy.
		waits := func(gateway string, body []byte) bool {
			answered := make(chan *httptest.ResponseRecorder, 1)
			requestBody.Go(func() { answered <- request(h, gateway, http.MethodPost, journalPath(id), body) })
			synctest.Wait()
			if len(answered) == 0 {
				return true
			}
			if w := <-answered; w.Code != http.StatusServiceUnavailable || !strings.Contains(w.Body.String(), "busy") {
				t.Errorf("got %d %s", w.Code, w.Body)
			}
			return false
		}
		count := func(gateway string, body []byte) (waiting int) {
			for waiting <= 2*maxInFlight && waits(gateway, body) {
				waiting++
			}
			return waiting
		}
		if n := count("backlog", large); n == 0 || n*(len(large)-freeCost) > batchBudget {
			t.Errorf("%d batches of %d bytes wait", n, len(large))
		}
		if n := count("hall", small); n != maxInFlight {
			t.Errorf("%d single events of one gateway wait", n)
		}
		if w := request(h, "hall", http.MethodPut, "report", []byte(`{}`)); w.Code != http.StatusOK {
			t.Errorf("a report got %d %s", w.Code, w.Body)
		}
		close(store.free)
		requestBody.Wait()
		if w := request(h, "backlog", http.MethodPost, journalPath(id), large); w.Code != http.StatusOK {
			t.Errorf("afterwards a batch got %d %s", w.Code, w.Body)
		}
	})
}

func TestAReportOfMillionsOfValuesIsRefusedUndecoded(t *testing.T) {
	body := []byte(`{"status":{"doors":[` + strings.Repeat("{},", 2<<20) + `{}]}}`)
	var w *httptest.ResponseRecorder
	allocated := testenv.Allocated(func() { w = request(NewHandler(stuckStore{}, nil), "hall", http.MethodPut, "report", body) })
	if w.Code != http.StatusBadRequest || !strings.Contains(w.Body.String(), "over the limit of 250000") || allocated > 48<<20 {
		t.Errorf("allocated %d MiB, and got %d %s", allocated>>20, w.Code, w.Body)
	}
}

func keptOf(p page, times int) []byte {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	for range times {
		_ = writeFrame(w, p) // a buffer takes all
	}
	_ = writeEnd(w, Revision{})
	_ = w.Close()
	return packed.Bytes()
}

func pageOf(kind decision.Kind, body string, times int) page {
	return bytes.Repeat(page(nil).add(decision.Record{Ref: decision.Ref{Kind: kind, ID: "1"}, Body: []byte(body)}), times)
}

func TestAKeptPolicyThatUnfoldsToTooMuchIsRefusedCheaply(t *testing.T) {
	for want, policy := range map[string][]byte{
		"unpacks to more than":      keptOf(pageOf(decision.KindPerson, strings.Repeat(" ", 24<<20), 1), 1),
		"records, the limit for":    keptOf(pageOf(decision.KindPerson, "", maxPageRecords), 200),
		"a page holds at most":      keptOf(pageOf(decision.KindPerson, "", maxPageRecords+1), 1),
		"over the limit of 200000":  keptOf(pageOf(decision.KindSchedule, `{"id":1,"weekly":[`+strings.Repeat("{},", 1<<20)+`{}]}`, 1), 1),
		"over the limit of 2000000": keptOf(pageOf(decision.KindSchedule, `{"id":1,"weekly":[`+strings.Repeat("{},", 100_000)+`{}]}`, 21), 1),
	} {
		var err error
		allocated := testenv.Allocated(func() { _, err = OpenKept(policy) })
		if err == nil || !strings.Contains(err.Error(), want) || allocated > 96<<20 {
			t.Errorf("%s: allocated %d MiB, and got %v", want, allocated>>20, err)
		}
	}
}

// FuzzBatch holds that whatever is decoded encodes to the same events again.
func FuzzBatch(f *testing.F) {
	f.Add(batchOf(event.NewJournalID(), 2, 3))
	f.Add(appendFrame(nil, `{"seq":9223372036854775807}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		after, events, err := decodeBatch(data)
		if err != nil {
			return
		}
		for _, entry := range entriesOf("hall", events) {
			if entry.Event.Seq <= after.Seq || entry.Event.Type == "" {
				t.Errorf("after %d comes %+v", after.Seq, entry.Event)
			}
		}
		encoded, _ := encodeBatch(after, events)
		afterAgain, eventsAgain, err := decodeBatch(encoded)
		if again, _ := encodeBatch(afterAgain, eventsAgain); err != nil || !bytes.Equal(again, encoded) {
			t.Errorf("%q became %q: %v", encoded, again, err)
		}
	})
}

// FuzzPollAnswer holds that a policy which a gateway accepts is one that it can hand back.
func FuzzPollAnswer(f *testing.F) {
	var answer bytes.Buffer
	must.Do(f, writeJSONFrame(&answer, pollAnswer{Offer: offer{Content: contentSnapshot}}))
	must.Do(f, pagesOfPolicy(decision.Policy{
		Site:       &decision.Site{Timezone: "UTC"},
		Schedules:  []decision.Schedule{{ID: 1, Name: "Day"}},
		Groups:     []decision.Group{{ID: 1, Name: "Staff"}, {ID: 2, Name: "Cooks", Parent: 1}},
		DoorGroups: []decision.Group{{ID: 1, Name: "All"}},
		Doors:      []decision.Door{{ID: 1, Name: "Gym", Groups: []decision.GroupID{1}}},
		People:     []decision.Person{{ID: 1, Name: "Ann", Groups: []decision.GroupID{2}, Badges: []decision.Badge{"uid:01020304"}}},
		Rules:      []decision.Rule{{ID: 1, Effect: decision.Allow, Group: 1, DoorGroup: 1, Schedule: 1}},
	})(func(p page) error { return writeFrame(&answer, p) }))
	must.Do(f, writeEnd(&answer, Revision{Number: 1}))
	f.Add(answer.Bytes())
	f.Fuzz(func(t *testing.T, data []byte) {
		r := bufio.NewReader(bytes.NewReader(data))
		if _, err := readJSONFrame[pollAnswer](r); err != nil {
			return
		}
		engine, _, err := build(new(decision.Builder), pagesIn(r, new(policyEnd)))
		if err != nil {
			return
		}
		if _, err := OpenKept(must.Get(encodeKept(engine, Revision{}))); err != nil {
			t.Error(err)
		}
	})
}
