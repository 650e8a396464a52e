package api_test

import "testing"

func TestHistoryAnswersWhoDidItAndOnlyForThePast(t *testing.T) {
	onEachStore(t, func(_ *testing.T, c *campus) {
		root := c.root()
		root.want(200, "POST /api/keys/L-1/check-out", `{"user_id":7}`)
		c.admin().want(200, "POST /api/keys/L-1/check-in")
		root.get("/api/events?by=person:1&key=L-1").has("key.taken").lacks("key.returned")
		root.get("/api/events/export?by=person:2").has("key.returned").lacks("key.taken")
		c.secretary().get("/api/events?by=person:2").lacks("key.returned")
		root.want(400, "GET /api/keys/L-1/holder?at=2099-01-01T00:00:00Z").has("has not come")
	})
}
