package web

import (
	"time"

	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/server/admin"
)

// confirmationTick is how often a live page looks again while a gateway is about to confirm.
const confirmationTick = 250 * time.Millisecond

// expect makes a live page keep up with a confirmation that is on its way.
func (c *call) expect(confirmation admin.Confirmation) {
	if confirmation.Awaited() {
		c.tick = confirmationTick
	}
}

// untilConfirmed wraps the handler of a change that takes access away or gives it
// back. While some gateway has yet to confirm, pending replaces its message.
func (a *app) untilConfirmed(pending locale.Phrase, handle func(*call) (reply, error)) func(*call) (reply, error) {
	return func(c *call) (reply, error) {
		answer, err := handle(c)
		saved, ok := answer.(redirect)
		if err != nil || !ok {
			return answer, err
		}
		// The change is stored, so a failure to look must not read as its failure.
		if confirmation, err := a.Admin.Confirmation(c.ctx, c.who, 0); err != nil || confirmation.Pending() {
			obstacles := confirmation.Obstacles().In(c.Locale)
			if !pending.IsZero() {
				saved.message = pending
			}
			saved.message, saved.warning = locale.Join(" ", saved.message, locale.Verbatim(obstacles)), obstacles != ""
		}
		return saved, nil
	}
}

// withObstacles is [app.untilConfirmed] for a message that speaks only of the server.
func (a *app) withObstacles(handle func(*call) (reply, error)) func(*call) (reply, error) {
	return a.untilConfirmed(locale.Phrase{}, handle)
}
