package api_test

import (
	"testing"

	"github.com/keyward-project/keyward/internal/server/authz"
)

func TestAReleasedClientKeepsWhatEnds(t *testing.T) {
	onEachStore(t, func(_ *testing.T, c *campus) {
		admin := c.script(authz.Admin)
		admin.want(201, "POST /api/rules", `{"effect":"allow","user_id":8,"door_id":1,"valid_from":"2031-01-11 14:00","valid_until":"2031-01-11T18:00"}`)
		admin.want(200, "PUT /api/rules/7", `{"effect":"allow","user_id":7}`)
		admin.get("/api/rules/7").is(`{"user_id":7,"door_id":1,"what":"Lab","valid_from":"2031-01-11 14:00","valid_until":"2031-01-11 18:00"}`)
		admin.want(200, "PUT /api/rules/7", `{"effect":"allow","user_id":8,"dgroup_id":2,"valid_from":""}`)
		admin.get("/api/rules/7").is(`{"dgroup_id":2,"valid_until":"2031-01-11 18:00"}`).lacks("door_id", "valid_from")
		admin.get("/api/check/8/1?at=2031-01-11T17:59:59Z").is(`{"access_granted":true}`)
		admin.get("/api/check/8/1?at=2031-01-11T18:00:00Z").is(`{"access_granted":false,"code":"rule_ended"}`)

		admin.want(200, "PUT /api/key-groups/1", `{"name":"Lab keys","requires":[1]}`)
		admin.want(200, "PUT /api/key-groups/1", `{"name":"Cupboards"}`)
		admin.get("/api/key-groups/1").is(`{"name":"Cupboards","requires":[1]}`)
		admin.want(400, "PUT /api/groups/1", `{"name":"All","requires":[1]}`)

		admin.want(200, "PUT /api/schedules/1", `{"name":"Never","weekly":[],"except_calendar_ids":[1]}`)
		admin.want(200, "PUT /api/schedules/1", `{"name":"Term","weekly":[]}`)
		admin.get("/api/schedules/1").is(`{"name":"Term","except_calendar_ids":[1]}`)

		admin.want(200, "PATCH /api/users/7", `{"valid_until":"2031-01-10","valid_until_time":"13:30","memberships":[{"group_id":4,"valid_until":"2099-01-01"}]}`)
		admin.want(200, "PATCH /api/users/7", `{"valid_until":"2031-01-11","group_ids":[2]}`)
		admin.want(400, "POST /api/user-groups", `{"user_id":7,"group_id":4}`).has("already in")
		admin.get("/api/users/7").is(`{"user":{"valid_until":"2031-01-11","valid_until_time":"13:30","group_ids":[2],"memberships":[{"group_id":4}]}}`)
		admin.want(200, "PATCH /api/users/7", `{"valid_until":""}`)
		admin.want(200, "DELETE /api/user-groups/7/4")
		admin.get("/api/users/7").lacks("valid_until", "memberships")
	})
}

func TestNobodyGivesMoreThanTheyMayByWhatEnds(t *testing.T) {
	onEachStore(t, func(_ *testing.T, c *campus) {
		admin, secretary := c.script(authz.Admin), c.secretary()
		secretary.want(201, "POST /api/rules", `{"effect":"allow","user_id":7,"door_id":1}`)
		secretary.want(400, "POST /api/rules", `{"effect":"allow","user_id":7,"door_id":2}`).has("there is no door 2")
		secretary.want(400, "POST /api/rules", `{"effect":"allow","user_id":7,"key_id":"Zz-1"}`).has("there is no key")
		secretary.want(403, "POST /api/rules", `{"effect":"allow","user_id":7,"door_id":3}`).has("shared")
		secretary.want(403, "PUT /api/calendars/1", `{"name":"Holidays"}`)

		// A membership puts someone into a department until it ends.
		secretary.want(403, "PATCH /api/users/7", `{"memberships":[{"group_id":3,"valid_from":"2099-01-01"}]}`)
		secretary.want(201, "POST /api/users", `{"name":"Stand-in","memberships":[{"group_id":4,"valid_until":"2099-01-01"}]}`)
		admin.want(200, "PATCH /api/users/9", `{"memberships":[{"group_id":4,"valid_until":"2020-01-01"}]}`)
		secretary.want(404, "GET /api/users/9")
		secretary.want(200, "PATCH /api/users/4", `{"group_ids":[],"memberships":[{"group_id":4,"valid_until":"2099-01-01"}]}`)
		secretary.want(409, "PATCH /api/users/4", `{"memberships":[]}`)

		// Another department's membership is hidden, stays, and is no way to its doors.
		admin.want(200, "PATCH /api/users/7", `{"memberships":[{"group_id":3,"valid_from":"2099-01-01"},{"group_id":4,"valid_from":"2098-01-01"}]}`)
		secretary.get("/api/users/7").has("2098").lacks("2099")
		secretary.get("/api/events?type=policy&user_id=7").has("2098").lacks("2099")
		secretary.want(200, "PATCH /api/users/7", `{"memberships":[]}`)
		admin.get("/api/users/7").has("2099").lacks("2098")
		secretary.want(403, "POST /api/users/7/badges", `{"badge":"uid:CA4D0077"}`).has("outside your department")

		const qualified = `{"qualifications":[{"qualification_id":1,"valid_until":"2099-01-01"}]}`
		secretary.want(403, "PATCH /api/users/4", qualified).has("First aid")
		secretary.want(200, "PUT /api/key-groups/1", `{"name":"Lab keys","requires":[1]}`)
		secretary.want(200, "PATCH /api/users/4", qualified)
		admin.want(200, "PUT /api/key-groups/2", `{"name":"Zz keys","requires":[1]}`)
		secretary.want(403, "PATCH /api/users/4", `{"qualifications":[{"qualification_id":1}]}`).has("First aid")
		secretary.want(403, "POST /api/users", `{"name":"New","group_ids":[2],"qualifications":[{"qualification_id":1}]}`)
	})
}

func TestNoDeletionOrRenameLiftsWhatEnds(t *testing.T) {
	onEachStore(t, func(_ *testing.T, c *campus) {
		admin := c.script(authz.Admin)
		admin.want(200, "PUT /api/door-groups/4", `{"name":"Gates","parent_id":2,"requires":[1]}`)
		admin.want(200, "PUT /api/schedules/1", `{"name":"Never","weekly":[],"except_calendar_ids":[1]}`)
		admin.want(200, "PATCH /api/users/7", `{"qualifications":[{"qualification_id":1}],"memberships":[{"group_id":5,"valid_from":"2099-01-01"}]}`)
		admin.want(409, "DELETE /api/qualifications/1").has("Gates", "change that first")
		admin.want(200, "PUT /api/calendars/1", `{"name":"Holidays","dates":["2031-07-07"],"yearly":["2031-01-01"]}`)
		admin.want(200, "PUT /api/calendars/1", `{"name":"Breaks"}`)
		admin.get("/api/calendars/1").is(`{"name":"Breaks","dates":["2031-07-07"],"yearly":["2031-01-01"]}`)
		admin.want(200, "PUT /api/calendars/1", `{"name":"Breaks","dates":[]}`)
		admin.get("/api/calendars/1").has("2031-01-01").lacks("2031-07-07")
		admin.want(409, "DELETE /api/calendars/1").has("Never")
		admin.want(409, "DELETE /api/groups/5").has("membership")
		admin.want(200, "PUT /api/qualifications/1", `{"name":"Gate training"}`)
		admin.get("/api/check/4/4").is(`{"code":"qualification_missing"}`).has("Gate training")

		admin.want(201, "POST /api/rules", `{"effect":"deny","group_id":4,"door_id":1}`)
		admin.want(201, "POST /api/rules", `{"effect":"deny","group_id":4,"key_id":"L-1"}`)
		admin.want(200, "PUT /api/doors/1", `{"name":"Big lab","dgroup_ids":[2]}`)
		admin.get("/api/check/4/1").is(`{"code":"denied_by_rule"}`).has("Big lab")
		admin.want(200, "DELETE /api/doors/1")
		admin.want(200, "DELETE /api/keys/L-1")
		admin.want(404, "GET /api/rules/7")
		admin.want(404, "GET /api/rules/8")

		admin.want(200, "PUT /api/door-groups/4", `{"name":"Gates","parent_id":2,"requires":[]}`)
		admin.want(200, "PATCH /api/users/7", `{"memberships":[{"group_id":5,"valid_until":"2020-01-01"}]}`)
		admin.want(200, "DELETE /api/qualifications/1")
		admin.want(200, "DELETE /api/groups/5")
		admin.get("/api/users/7").lacks("qualifications", "memberships")
	})
}
