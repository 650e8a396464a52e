package notify

import (
	"context"
	"slices"
	"sync"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
)

// filtersOf turns some of [config.EventChoices] into filters. Whoever hears of alarms
// also hears that a silence is over.
func filtersOf(choices ...string) []store.Filter {
	if slices.Contains(choices, config.AllEvents) {
		return []store.Filter{{}}
	}
	var filters []store.Filter
	var types []event.Type
	for _, choice := range choices {
		if choice == config.Alarms {
			filters, types = append(filters, store.Filter{Alarms: true}), append(types, event.GatewayBack, event.DeviceBack, event.BackupResumed)
		} else {
			types = append(types, event.Type(choice))
		}
	}
	return append(filters, store.Filter{Types: types})
}

func (n *Notifier) routeFeed(r storedRoute) feed {
	if r.Format == FormatMail {
		f := mailFeed(n.db, n.mailer, r.recipientName(), r.Address, filtersOf(r.Events...))
		f.places = r.Places
		return f
	}
	return feed{
		recipient: recipient{name: r.recipientName(), channel: byWebhook}, wants: filtersOf(r.Events...), places: r.Places, size: 1,
		send: func(ctx context.Context, policy *decision.Engine, entries []store.Entry) error {
			return r.endpoint(n.config).post(ctx, eventPayload(historyReader(ctx, n.db, policy), entries[0], n.config.Server.URL))
		},
	}
}

// runRoutes gives each route a goroutine of its own until ctx ends, and follows the changes that any server makes.
func (n *Notifier) runRoutes(ctx context.Context) {
	type version struct{ id, revision int64 }
	var loops sync.WaitGroup
	running := map[version]context.CancelFunc{}
	n.repeat(ctx, feedEvery, func(ctx context.Context) error {
		routes, err := readRoutes(ctx, n.db.DB())
		if err != nil {
			return err
		}
		for v, stop := range running {
			if !slices.ContainsFunc(routes, func(r storedRoute) bool { return v == version{r.id, r.revision} }) {
				stop()
				delete(running, v)
			}
		}
		for _, r := range routes {
			if v := (version{r.id, r.revision}); running[v] == nil {
				ctx, stop := context.WithCancel(ctx)
				running[v] = stop
				loops.Go(func() { n.repeat(ctx, feedEvery, func(ctx context.Context) error { return n.drainRoute(ctx, r) }) })
			}
		}
		return nil
	})
	loops.Wait()
}

// drainRoute is [Notifier.drain] for a route, as long as that stays as it is.
func (n *Notifier) drainRoute(ctx context.Context, r storedRoute) error {
	f := n.routeFeed(r)
	f.current = func(ctx context.Context) (current bool, err error) {
		err = n.db.DB().QueryRowContext(ctx, `SELECT EXISTS (SELECT 1 FROM notify_routes WHERE id = $1 AND revision = $2)`, r.id, r.revision).Scan(&current)
		return current, err
	}
	return n.drain(ctx, f)
}
