package web_test

import (
	"testing"
	"time"

	"github.com/keyward-project/keyward/sync/event"
)

func TestATapAtTheDeskIsOfferedForEnrolling(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	s.reportingGateway().Send(t,
		event.Event{Time: time.Now(), Type: "badge.read", Device: "front-desk", Personal: event.Personal{Badge: "uid:0BADCAFE"}},
		event.Event{Time: time.Now(), Type: "badge.read", Device: "front-desk", Personal: event.Personal{Badge: "uid:08A1B2C3"}},
	)
	s.as(root).get("/people/1/enrol").shows("uid:0BADCAFE front-desk", "uid:08A1B2C3 is a random id").hides("uid:0BADCAFE is")
}

func TestEnrollingABadgeThatWillNotWorkWarns(t *testing.T) {
	t.Parallel()
	c := newSchool(t).as(root)
	c.post("/people/blocks", "badge", "uid:0BADCAFE").shows()
	c.post("/people/1/enrol", "badge", "uid:0BADCAFE").shows("The badge is enrolled. Badge uid:0BADCAFE is blocked")
	c.post("/people/1/enrol", "badge", "uid:08A1B2C3").shows("uid:08A1B2C3 is a random id").hides("opens nothing until")
	c.post("/people/1/enrol", "badge", "uid:08A1B2C3D4E5F6").shows("The badge is enrolled.").hides("random")
}
