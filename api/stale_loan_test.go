package api_test

import (
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
)

func loanOf(c *caller, key string) decision.LoanID {
	return decode[struct{ Loan decision.LoanID }](c.get("/api/keys/%s", key)).Loan
}

func TestACallThatNamesALoanEndsNoOther(t *testing.T) {
	onEachStore(t, func(t *testing.T, c *campus) {
		admin := c.admin()
		for key, cabinet := range map[decision.KeyID]string{"L-1": "", "L-2": "Hall"} {
			c.happen(event.Event{Time: time.Now().Add(-time.Hour), Type: event.KeyTaken, Person: 7, Key: key, Cabinet: cabinet})
			stale := `"loan":"` + string(loanOf(admin, string(key))) + `"`
			c.happen(event.Event{Type: event.KeyTaken, Person: 4, Key: key, Cabinet: cabinet})
			for path, body := range map[string]string{"check-in": "", "lost": "", "hand-over": `,"user_id":6`} {
				admin.want(409, "POST /api/keys/"+string(key)+"/"+path, "{"+stale+body+"}").is(`{"code":"loan_changed"}`)
			}
		}
		admin.want(200, "POST /api/keys/L-1/check-in", `{"loan":"`+string(loanOf(admin, "L-1"))+`"}`)
		admin.get("/api/keys/L-1").is(`{"loan":"none"}`)

		// The gateway is told which loan is meant, also when the caller names none.
		admin.want(202, "POST /api/keys/L-2/lost")
		if sent := must.Get(c.store.Commands(t.Context(), "hall")); len(sent) != 1 || sent[0].Loan != loanOf(admin, "L-2") {
			t.Errorf("the gateway is sent %+v", sent)
		}
	})
}

func TestLateEventsLeaveADeskLoanInEveryAnswer(t *testing.T) {
	onEachStore(t, func(_ *testing.T, c *campus) {
		admin := c.admin()
		admin.want(200, "PUT /api/keys/L-2", `{"kgroup_ids":[1]}`)
		admin.want(200, "POST /api/keys/L-2/check-out", `{"user_id":7}`)
		late := time.Now().Add(time.Second)
		c.happen(event.Event{Time: late, Type: event.KeyMissing, Key: "L-2", Cabinet: "Hall", Slot: 1})
		admin.get("/api/keys/L-2").is(`{"state":"issued","holder":7}`)
		admin.get("/api/keys/L-2/holder?at=%s", late.Add(2*time.Second).UTC().Format(time.RFC3339)).is(`{"state":"issued","user":{"user_id":7}}`)
	})
}
