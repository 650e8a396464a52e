package api_test

import "testing"

func TestChangesSayWhatDoesNotFitAGateway(t *testing.T) {
	onEachStore(t, func(_ *testing.T, c *campus) {
		c.downgrade()
		root := c.script("root")
		root.want(200, "DELETE /api/doors/1?dry_run=true", "").has("goes by name", "refuses everyone")
		root.want(200, "PUT /api/doors/4?dry_run=true", `{"name":"Portal","dgroup_ids":[4]}`).lacks("warnings")
		root.want(200, "PUT /api/keys/L-2", `{"cabinet":"Hall","slot":40}`).has("ends at slot 2")
		root.want(200, "POST /api/import?name=keys.yaml", "keys: [{id: N-1, cabinet: hall, slot: 1}]").has("No gateway has reported cabinet")
	})
}
