package notify

import (
	"context"
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/server/store"
)

// localeOf returns a person's language, or else the site's.
func localeOf(policy *decision.Engine, id decision.PersonID) *locale.Locale {
	return locale.Choose(policy.Language(id))
}

// localeAt returns the language of the person who has an address, or else the site's.
func localeAt(policy *decision.Engine, address string) *locale.Locale {
	for person := range policy.People() {
		if person.Language != "" && strings.EqualFold(person.Email, address) && !policy.IsVisitor(person.ID) {
			return locale.Choose(person.Language)
		}
	}
	return localeOf(policy, 0)
}

// mailReader is [historyReader] for whoever has an address.
func mailReader(ctx context.Context, db *store.Store, policy *decision.Engine, address string) message.Reader {
	reader := historyReader(ctx, db, policy)
	reader.Locale = localeAt(policy, address)
	return reader
}

// siteTime writes a time on the site's clock, with the zone.
func siteTime(l *locale.Locale, policy *decision.Engine, t time.Time) string {
	return l.Time(t.In(policy.Location()), locale.Layout(locale.Mark("layout|{wkd} {day} {mon} {year} {time} {zone}")))
}
