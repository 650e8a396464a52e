package api_test

import "testing"

func TestGivingARandomBadgeWarns(t *testing.T) {
	onEachStore(t, func(_ *testing.T, c *campus) {
		c.script("root").want(201, "POST /api/users/7/badges", `{"badge":"uid:08A1B2C3"}`).has(`"warnings":["badge uid:08A1B2C3 is a random id`)
	})
}
