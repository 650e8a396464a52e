package api_test

import (
	"fmt"
	"net/url"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/replicate"
)

func TestAUserActsOnlyInTheirOwnName(t *testing.T) {
	onEachStore(t, func(_ *testing.T, c *campus) {
		uma, jose, desk := c.user(), c.signIn(7, "jose", "user"), c.script("admin")
		uma.get("/api/keys").is(`[{"id":"42"},{"id":"L-1","state":"available","usable":true},{"id":"L-2"},{"id":"L-3"}]`)
		uma.want(404, "POST /api/keys/Zz-1/check-out")
		uma.want(403, "POST /api/keys/L-1/check-out", `{"user_id":7}`)
		uma.want(403, "POST /api/keys/L-1/check-out", `{"due":"2099-01-01T00:00:00Z"}`)
		uma.want(403, "POST /api/keys/L-3/check-out", `{"approver_ids":[7]}`)
		uma.want(409, "POST /api/keys/L-3/check-out")
		desk.want(200, "POST /api/keys/L-3/check-out", `{"user_id":6,"approver_ids":[7]}`)
		desk.want(400, "POST /api/keys/L-1/check-out").has("say who")

		taken := uma.want(200, "POST /api/keys/L-1/check-out").is(`{"event":{"type":"key.taken","person":4,"by":"person:4"}}`)
		seq := decode[struct{ Event event.Event }](taken).Event.Seq
		desk.get("/api/events?limit=1").is(fmt.Sprintf(`{"events":[{"type":"key.taken","gateway":"server","seq":%d}]}`, seq))
		jose.get("/api/keys?state=issued&q=store").is(`[{"id":"L-1","holder":4,"holder_name":"Uma User"}]`)
		jose.want(409, "POST /api/keys/L-1/check-out").is(`{"code":"key_issued"}`)
		jose.want(403, "POST /api/keys/L-1/check-in")
		jose.want(403, "POST /api/keys/L-1/hand-over", `{"user_id":7}`)
		jose.want(403, "POST /api/keys/L-1/lost")
		uma.get("/api/keys/L-1/borrowers?q=jo").is(`[{"user_id":7}]`)
		uma.want(409, "POST /api/keys/L-1/hand-over", `{"user_id":5}`)
		uma.want(200, "POST /api/keys/L-1/hand-over", `{"user_id":7}`)

		// Someone whom the rules no longer give a key can still return it.
		desk.want(200, "DELETE /api/user-groups/7/2")
		jose.get("/api/keys").is(`[{"id":"L-1","holder":7,"usable":false}]`)
		jose.want(200, "POST /api/keys/L-1/check-in")
		jose.get("/api/keys").is(`[]`)

		until := time.Now().Add(time.Hour).Format(time.RFC3339)
		uma.want(403, "POST /api/reservations", `{"key":"L-1","user_id":6,"until":"`+until+`"}`)
		desk.want(201, "POST /api/reservations", `{"key":"42","user_id":6,"until":"`+until+`"}`).is(`{"id":2}`)
		uma.want(201, "POST /api/reservations", `{"key":"L-1","until":"`+until+`"}`).is(`{"id":3}`)
		uma.get("/api/reservations").is(`[{"key":"42"},{"key":"L-1","user_id":4}]`).lacks("Bo Both")
		uma.want(403, "DELETE /api/reservations/2")
		uma.want(200, "DELETE /api/reservations/3")

		desk.want(200, "POST /api/lockdowns", `{"dgroup_id":0,"reason":"drill"}`)
		uma.want(409, "POST /api/keys/L-1/check-out").is(`{"code":"lockdown"}`)
		c.root().want(400, "POST /api/keys/L-1/override", `{"user_id":4,"reason":" "}`)
		c.script("root").want(200, "POST /api/keys/L-1/override", `{"user_id":4,"reason":"first aid"}`)
		desk.get("/api/alarms").is(`[{"type":"key.taken","key":"L-1","comment":"first aid"}]`)
	})
}

// answerNext plays the gateway: it waits for a request, and answers it.
func (c *campus) answerNext(with event.Type) <-chan store.Request {
	answered := make(chan store.Request, 1)
	go func() {
		for {
			added := c.store.Changed(store.EventsAdded)
			if pending, _ := c.store.PendingRequests(c.t.Context()); len(pending) > 0 {
				c.happen(event.Event{Type: with, Request: pending[0].ID, Reason: "the gateway's reason"})
				answered <- pending[0]
				return
			}
			select {
			case <-added:
			case <-c.t.Context().Done():
				return
			}
		}
	}()
	return answered
}

func TestRequestsReachTheGateway(t *testing.T) {
	onEachStore(t, func(t *testing.T, c *campus) {
		uma, root := c.user(), c.script("root")
		must.Do(t, c.store.SaveReport(t.Context(), "hall", replicate.Report{Status: must.Get(c.store.Gateways(t.Context()))[0].Status}))
		root.get("/api/doors/1").is(`{"state":{"online":true,"gateway":"hall","stale":false}}`)
		root.get("/api/gateways").is(`[{"name":"hall","online":true}]`)

		answered := c.answerNext(event.RequestRefused)
		root.want(409, "POST /api/doors/1/unlock").is(`{"error":"the gateway's reason","code":"gateway_refused"}`)
		if request := <-answered; request.Override || request.Door != "Lab" {
			t.Errorf("the gateway was asked %+v", request)
		}
		answered = c.answerNext(event.RequestAccepted)
		root.want(200, "POST /api/doors/1/override", `{"reason":"flood"}`).is(`{"state":"accepted"}`)
		unlock := <-answered
		if !unlock.Override || unlock.Comment != "flood" || unlock.By != "token:root" {
			t.Errorf("the gateway was asked %+v", unlock)
		}
		uma.want(404, "GET /api/requests/"+unlock.ID)

		// The rules do not give Uma this cabinet's key.
		const override = `{"user_id":4,"reason":"first aid"}`
		c.script("admin").want(403, "POST /api/keys/Zz-2/override", override)
		answered = c.answerNext(event.RequestAccepted)
		root.want(200, "POST /api/keys/Zz-2/override", override).is(`{"request":{"action":"release","state":"accepted"}}`)
		if release := <-answered; release.Key != "Zz-2" || release.Person != 4 || release.Comment != "first aid" || release.Expires.IsZero() {
			t.Errorf("the gateway was asked %+v", release)
		}

		uma.want(202, "POST /api/keys/L-2/check-out").is(`{"request":{"action":"check_out","state":"pending","user_id":4}}`)
		uma.get("/api/keys/L-2").is(`{"pending":[{"action":"check_out"}]}`)
		uma.get("/api/requests/%s", (<-c.answerNext(event.RequestAccepted)).ID).is(`{"state":"accepted"}`)
	})
}

func TestADryRunSaysWhoGainsAndLosesAndChangesNothing(t *testing.T) {
	onEachStore(t, func(t *testing.T, c *campus) {
		admin, sam := c.script("admin"), c.secretary()
		c.root()
		before := must.Get(c.store.LastEventID(t.Context()))
		admin.want(200, "PATCH /api/users/4?dry_run=true", `{"group_ids":[3]}`).is(`{"preview":{"affected":1,"gaining":1,"losing":1,"users":[
			{"user_id":4,"gains":{"doors":["Zz studio"],"keys":["Zz-1","Zz-2"]},"loses":{"doors":["Lab"],"keys":["42","L-1","L-2","L-3"]}}]}}`)
		admin.want(200, "DELETE /api/doors/3?dry_run=true&limit=1&offset=1").is(`{"preview":{"losing":6,"users":[{"user_id":3,"loses":{"doors":["Shared hall"]}}]}}`)
		sam.want(200, "DELETE /api/doors/4?dry_run=true").is(`{"preview":{"losing":5}}`).lacks(outside)
		admin.want(200, "POST /api/import?dry_run=true", "name,groups\nNew,Physics\n").is(`{"counts":[{"kind":"person","added":1}],"preview":{"gaining":1,"users":[{"name":"New"}]}}`)
		if after := must.Get(c.store.LastEventID(t.Context())); after != before {
			t.Errorf("dry runs left %d events", after-before)
		}
		root := c.script("root")
		root.want(409, "DELETE /api/users/1?dry_run=true").has("last root")
		root.want(409, "DELETE /api/users/1").has("last root")
	})
}

func TestWhatIsSavedReadsBack(t *testing.T) {
	onEachStore(t, func(_ *testing.T, c *campus) {
		admin := c.script("admin")
		for _, tt := range []struct{ call, path, body string }{
			{"POST /api/schedules", "schedules/2", `{"name":"Days","weekly":[{"days":["sun","mon"],"from":"07:00","to":"19:00"}],"except":["2027-01-01"]}`},
			{"POST /api/key-groups", "key-groups/6", `{"name":"Vans","parent_id":1}`},
			{"POST /api/keys", "keys/A%2F1", `{"id":"A/1","label":"Van","category":"Cars","kgroup_ids":[6],"cabinet":"Hall","slot":3,"tag":"AB12","due_after_seconds":3600,"due_at":"17:00","people_needed":2}`},
			{"POST /api/doors", "doors/5", `{"name":"<b>Shed</b>","location":"Yard","dgroup_ids":[5]}`},
			{"POST /api/rules", "rules/7", `{"effect":"allow","user_id":8,"dgroup_id":5,"schedule_id":2}`},
		} {
			admin.want(201, tt.call, tt.body)
			admin.get("/api/%s", tt.path).is(tt.body).lacks("<b>")
		}
		settings := `{"timezone":"Europe/Riga","resolution":"flat","key_limit":2,"overdue_blocks":true,"lockdown_exempt_group_ids":[4]}`
		admin.want(200, "PUT /api/settings", settings)
		admin.get("/api/settings").is(settings)
		admin.get("/api/check/8/5?at=2027-01-04T05:00:00Z").is(`{"access_granted":true}`)
		admin.get("/api/check/8/5?at=2027-01-04T04:59:00Z").is(`{"access_granted":false,"code":"outside_schedule"}`)
		admin.get("/api/doors/5/users?at=2027-01-04T05:00:00Z&offset=5").is(`[{"user_id":8,"rule":7}]`)

		admin.want(201, "POST /api/users", `{"name":"New","pin":"471199","valid_until":"2030-06-30","badges":["uid:0a:0b:0c:0d"]}`).is(`{"id":9}`)
		admin.get("/api/users/9").is(`{"user":{"has_pin":true,"valid_until":"2030-06-30","badges":[{"badge":"uid:0A0B0C0D"}]}}`)
		admin.want(200, "PATCH /api/users/9", `{"pin":"","valid_until":""}`)
		admin.get("/api/users/9").is(`{"user":{"name":"New","has_pin":false}}`).lacks("valid_until")
		admin.get("/api/events?user_id=9").is(`{"events":[{"code":"changed","by":"token:admin"},{"code":"added"}]}`).has(`"before"`).lacks("471199", "pbkdf2")
	})
}

func TestAnImportShowsItsProgress(t *testing.T) {
	onEachStore(t, func(_ *testing.T, c *campus) {
		admin := c.script("admin")
		admin.want(200, "POST /api/import?progress=true", "name,groups\nNew,Physics\n").has("event: result\n", `"added":1`)
		// The last row is refused, which spares the test the saving of the rest.
		long := "name,valid_until\n" + strings.Repeat("Extra,\n", 50_001) + "Last,03/04/2027\n"
		admin.want(200, "POST /api/import?progress=true", long).has("event: progress\n", "event: error\n", "03/04/2027")
		admin.get("/api/stats").is(`{"users":9}`)
	})
}

func TestTheHistoryIsCorrectedAndErasedButStillVerifies(t *testing.T) {
	onEachStore(t, func(_ *testing.T, c *campus) {
		admin := c.admin()
		alarm := c.busyDay()
		admin.want(201, fmt.Sprintf("POST /api/events/%d/corrections", alarm), `{"text":"=It was the wind."}`)
		admin.want(200, fmt.Sprintf("POST /api/alarms/%d/acknowledge", alarm), `{"comment":"Checked."}`)
		admin.want(400, fmt.Sprintf("POST /api/alarms/%d/acknowledge", alarm-2))
		c.happen(event.Event{Type: "event.corrected", Subject: fmt.Sprintf("event:%d", alarm), Personal: event.Personal{Comment: "Forged."}})
		admin.get("/api/events/%d", alarm).is(`{"type":"door.forced","corrections":[{"text":"=It was the wind.","by":"person:2","by_name":"Zz admin"}],"acknowledged":{"text":"Checked."}}`)
		admin.get("/api/alarms").is(`[{"door":"Zz studio"}]`)
		admin.get("/api/events/export?door=Lab").has("'=It was the wind.", "José Plain").lacks(",=")

		noon := time.Date(2026, time.March, 2, 12, 0, 0, 0, time.UTC)
		c.happen(
			event.Event{Time: noon, Type: event.KeyTaken, Key: "L-2", Person: 7},
			event.Event{Time: noon.Add(time.Hour), Type: event.KeyOverdue, Key: "L-2", Person: 7},
			event.Event{Time: noon.Add(2 * time.Hour), Type: event.KeyReturned, Key: "L-2", Person: 7})
		for after, want := range map[time.Duration]string{
			-time.Second: `{"state":"available"}`, 0: `{"user":{"user_id":7}}`,
			90 * time.Minute: `{"state":"issued","user":{"name":"José Plain"}}`, 2 * time.Hour: `{"state":"available"}`,
		} {
			admin.get("/api/keys/L-2/holder?at=%s", url.QueryEscape(noon.Add(after).Format(time.RFC3339))).is(want)
		}
		admin.get("/api/calendar?from=2026-03-01&days=2").is(`[{"date":"2026-03-01","issues":0},{"issues":1,"returns":1}]`)

		admin.want(409, "POST /api/users/6/erase").has("holds a key")
		admin.get("/api/users/6")
		admin.want(200, "POST /api/keys/Zz-1/check-in")
		admin.want(200, "POST /api/users/6/erase")
		admin.want(200, "DELETE /api/users/4")
		admin.get("/api/events?limit=1000").has("Uma User")
		admin.want(200, "POST /api/users/4/erase")
		admin.get("/api/events?limit=1000").lacks("Bo Both", "Bo@", "CA4D0006", "Zz comment", "Uma")
		admin.get("/api/verify").is(`{"sound":true,"chains":[{},{}]}`)
	})
}

func TestOnlyTheReviewedPolicyIsAccepted(t *testing.T) {
	onEachStore(t, func(t *testing.T, c *campus) {
		root := c.script("root")
		root.want(404, "GET /api/gateways/hall/review")
		// The gateway's policy is of another site, so everything here is a gain.
		kept := must.Get(os.ReadFile("../sync/replicate/testdata/v1/kept.request"))
		must.Do(t, c.store.SaveKept(t.Context(), "hall", replicate.Revision{Number: 7, Stamp: "kept"}, kept))
		review := func() string {
			return root.get("/api/gateways/hall/review").is(`{"gateway":"hall","kept":{"number":7,"stamp":"kept"}}`).
				has(`{"person":4,"name":"Uma User","badges":["uid:CA4D0004"],"doors":["Gate","Lab","Shared hall"]`).body
		}
		stale := review()
		root.want(200, "DELETE /api/rules/6")
		root.want(409, "POST /api/gateways/hall/accept", stale).is(`{"code":"stale_review"}`)
		root.want(200, "POST /api/gateways/hall/accept", review())
		root.get("/api/events?type=gateway.accepted").is(`{"events":[{"by":"token:root"}]}`)
	})
}
