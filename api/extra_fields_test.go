package api_test

import (
	"strings"
	"testing"
)

func TestNoRouteDropsALimit(t *testing.T) {
	onEachStore(t, func(_ *testing.T, c *campus) {
		root, routes := c.script("root"), operations(c)
		for _, s := range walk("1") {
			takesFile := strings.HasSuffix(s.route, "/import") || strings.HasPrefix(s.route, "POST /api/receipts/{id}/")
			if strings.HasPrefix(s.route, "GET") || takesFile || s.route == "POST /api/logout" {
				continue
			}
			body := `{"expires_at":"2027-06-30"}`
			if s.body != "" {
				body = `{"expires_at":"2027-06-30",` + s.body[1:]
			}
			root.want(400, s.call(routes[s.route], strings.Fields(s.values)...), body).has("expires_at")
		}
	})
}

func TestFixedShapesTellLimitsFromHarmlessFields(t *testing.T) {
	onEachStore(t, func(_ *testing.T, c *campus) {
		root := c.script("root")
		for call, known := range map[string]string{
			"POST /api/user-groups?dry_run=true":       `"user_id":7,"group_id":4`,
			"POST /api/permissions/allow?dry_run=true": `"group_id":4,"dgroup_id":2`,
			"POST /api/keyGroup/add?dry_run=true":      `"name":"New","users":[7],"keys":["L-1"]`,
		} {
			for _, limit := range []string{
				`"valid_to":"2027-06-30"`, `"validFrom":"2027-06-30"`, `"END-DATE":"2027-06-30"`, `"from":"08:00"`, `"schedule":"Days"`, `"days":[]`,
				`"door_id":1`, `"max_uses":1`, `"active":false`, `"effect":"deny"`, `"dry_run":true`, `"options":[{"until":1814313600}]`,
			} {
				root.want(400, call, "{"+known+","+limit+"}").has(strings.Split(limit, `"`)[1])
			}
			root.want(200, call, "{"+known+`,"id":12,"comment":"until further notice","group_name":"Physics","created_at":"2027-01-01",`+
				`"from":"payroll","active":true,"valid_until":null,"expires":"","meta":{"user_id":3,"calendar":"x"}}`)
		}

		root.want(400, "POST /api/keyGroup/add", `{"name":"New","users":[7],"keys":["L-1"],"valid_until":"2037-06-30"}`).has("valid_until")
		root.want(200, "POST /api/permissions/allow", `{"group_id":4,"dgroup_id":3,"schedule_id":1}`)
		root.get("/api/rules?group_id=4&dgroup_id=3").is(`[{"effect":"allow","schedule":"Never"}]`)
		root.want(400, "POST /api/permissions/deny", `{"group_id":4,"dgroup_id":3,"schedule_id":99}`)
		root.want(200, "DELETE /api/blocks/uid:CA4D0007", `{"comment":"found"}`)
	})
}

func TestFixedShapesTakeDatesForRulesAndMemberships(t *testing.T) {
	onEachStore(t, func(_ *testing.T, c *campus) {
		root := c.script("root")
		const dates = `"valid_from":"2037-06-01","valid_until":"2037-06-30 13:30"`
		root.want(200, "POST /api/permissions/allow", `{"group_id":4,"dgroup_id":3,`+dates+`}`)
		root.get("/api/rules?group_id=4&dgroup_id=3").is(`[{"effect":"allow",` + dates + `}]`)

		root.want(400, "POST /api/user-groups", `{"user_id":7,"group_id":4,"valid_until":"soon"}`)
		root.want(400, "POST /api/user-groups", `{"user_id":7,"group_id":4,"valid_from":"2037-06-01","valid_until":"2037-05-01"}`)
		root.want(200, "POST /api/user-groups", `{"user_id":7,"group_id":4,`+dates+`}`)
		root.get("/api/users/7").is(`{"user":{"group_ids":[2],"memberships":[{"group_id":4,` + dates + `}]}}`)
	})
}
