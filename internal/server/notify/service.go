package notify

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
)

// serviceFeeds tell those who look after a key that it has been taken out of service.
func serviceFeeds(db *store.Store, c *config.Config, mailer Mailer) []feed {
	if c.Notifications.Mail == nil {
		return nil
	}
	return []feed{{
		recipient: recipient{name: "keys out of service", channel: byMail, minInterval: alarmInterval},
		wants:     []store.Filter{{Types: []event.Type{event.KeyOutOfService}}}, size: alarmsPerMail,
		withholds: func(policy *decision.Engine, e store.Entry) bool { return len(policy.Maintainers(e.Key)) == 0 },
		send: func(ctx context.Context, policy *decision.Engine, entries []store.Entry) error {
			var failures []error
			theirs := entriesByMaintainer(policy, entries, decision.At(time.Now()))
			for _, address := range slices.Sorted(maps.Keys(theirs)) {
				if err := mailer.send(ctx, address, serviceEmail(mailReader(ctx, db, policy, address), theirs[address], c.Server.URL)); err != nil {
					failures = append(failures, err)
				}
			}
			// One dead address must not have the others told again and again.
			if len(failures) < len(theirs) {
				return nil
			}
			return errors.Join(failures...)
		},
	}}
}

// entriesByMaintainer sorts entries under the addresses of those who look after their keys.
func entriesByMaintainer(policy *decision.Engine, entries []store.Entry, now decision.Moment) map[string][]store.Entry {
	theirs := map[string][]store.Entry{}
	for person := range policy.People() {
		if person.Email == "" || !policy.CheckPerson(person.ID, now).Granted {
			continue
		}
		for _, e := range entries {
			if policy.LooksAfter(person, e.Key, now) {
				theirs[person.Email] = append(theirs[person.Email], e)
			}
		}
	}
	return theirs
}

func serviceEmail(reader message.Reader, entries []store.Entry, url string) email {
	policy := reader.Policy
	m := email{Locale: reader.Locale, subject: reader.Locale.T("Key %s was taken out of service", keyName(policy, entries[0].Key))}
	if len(entries) > 1 {
		m.subject = m.N(len(entries), "%s report of a key taken out of service", "%s reports of keys taken out of service")
	}
	for _, e := range entries {
		_, why := reader.Read(e.Message, e.Reason)
		m.add("- %s, %s: %s", keyName(policy, e.Key), m.Time(e.Time.In(policy.Location()), locale.NumericTime), why)
		if key, _ := policy.Key(e.Key); key.OutOfService == "" && !e.Since.After(key.ServiceAsOf) {
			m.add("  %s", m.T("It has been put back in service since."))
		}
	}
	m.link(url)
	return m
}
