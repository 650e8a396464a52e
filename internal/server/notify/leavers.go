package notify

import (
	"context"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
)

// leaverFeeds tell everyone who hears of alarms or of overdue keys that a leaver still has a key.
func leaverFeeds(db *store.Store, c *config.Config, mailer Mailer) (feeds []feed) {
	m := c.Notifications.Mail
	if m == nil {
		return nil
	}
	addresses := slices.Concat(m.AlarmsTo, m.OverdueTo)
	for i, address := range addresses {
		if slices.ContainsFunc(addresses[:i], func(earlier string) bool { return strings.EqualFold(earlier, address) }) {
			continue
		}
		feeds = append(feeds, feed{
			recipient: recipient{name: "leavers' keys to " + address, channel: byMail, minInterval: alarmInterval},
			wants:     []store.Filter{{Types: []event.Type{event.KeyHolderLeft}}}, size: alarmsPerMail,
			send: func(ctx context.Context, policy *decision.Engine, entries []store.Entry) error {
				return mailer.send(ctx, address, leaverEmail(mailReader(ctx, db, policy, address), entries, c.Server.URL))
			},
		})
	}
	return feeds
}

func leaverEmail(reader message.Reader, entries []store.Entry, url string) email {
	l := email{Locale: reader.Locale, subject: reader.Locale.T("Key %s is with someone who has left", keyName(reader.Policy, entries[0].Key))}
	if len(entries) > 1 {
		l.subject = l.N(len(entries), "%s key is with someone who has left", "%s keys are with people who have left")
	}
	for _, e := range entries {
		_, why := reader.Read(e.Message, e.Reason)
		l.add("- %s, held by %s: %s", keyName(reader.Policy, e.Key), reader.PersonWithID(e.Person), why)
	}
	l.link(url)
	return l
}
