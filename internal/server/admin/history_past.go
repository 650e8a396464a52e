package admin

import (
	"time"

	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/message"
)

// clockSlack is how far ahead a caller's clock may be when it asks about the present.
const clockSlack = time.Minute

// checkHeldAt refuses a time for which the history cannot know a key's holder.
func (v view) checkHeldAt(at time.Time) error {
	if at.After(v.now.Add(clockSlack)) {
		return message.NewError(errkind.ErrInvalid, reason.New("held_in_future"))
	}
	return nil
}
