package notify

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/policy/analysis"
	"github.com/keyward-project/keyward/internal/server/keystate"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
)

// maxCopiesListed bounds the copies that are named for one lost key.
const maxCopiesListed = 50

// lossLines says, by the id of each alarm for a missing key, which locks to change and
// where the other copies are now.
func lossLines(ctx context.Context, db *store.Store, reader message.Reader, entries []store.Entry) (map[int64][]string, error) {
	lines := map[int64][]string{}
	missing := slices.DeleteFunc(slices.Clone(entries), func(e store.Entry) bool { return e.Type != event.KeyMissing })
	if len(missing) == 0 {
		return lines, nil
	}
	keys, err := keystate.List(ctx, db, time.Now())
	if err != nil {
		return nil, err
	}
	policy := reader.Policy
	locks := analysis.LocksOf(policy)
	for _, e := range missing {
		key, _ := policy.Key(e.Key)
		lines[e.ID] = describeLoss(reader, locks.LossOf(key, func(decision.DoorID) bool { return true }), keys)
	}
	return lines, nil
}

func describeLoss(reader message.Reader, loss analysis.Loss, keys []keystate.Key) []string {
	l, policy := email{Locale: reader.Locale}, reader.Policy
	var doors []string
	for _, id := range loss.Doors {
		door, _ := policy.Door(id)
		doors = append(doors, door.Name)
	}
	if doors != nil {
		l.add("  %s", l.T("Locks to change: %s", strings.Join(doors, ", ")))
	}
	if len(loss.Copies) > 0 {
		l.add("  %s", l.T("Other copies:"))
	}
	for _, c := range loss.Copies[:min(len(loss.Copies), maxCopiesListed)] {
		where := l.T("whereabouts unknown")
		if i := slices.IndexFunc(keys, func(k keystate.Key) bool { return k.ID == c.Key }); i >= 0 {
			where = whereabouts(l.Locale, keys[i])
		}
		number := c.Number
		if c.Copy != 0 {
			number = l.T("%s copy %d", c.Number, c.Copy)
		}
		l.add("  - %s", l.T("%s, key %s: %s", number, keyName(policy, c.Key), where))
	}
	if more := len(loss.Copies) - maxCopiesListed; more > 0 {
		l.add("  %s", l.T("and %d more", more))
	}
	return l.lines
}

func whereabouts(l *locale.Locale, k keystate.Key) string {
	switch {
	case k.State == decision.Issued:
		return l.T("held by %s (%d)", k.HolderName, k.Holder)
	case k.State == decision.Missing:
		return l.T("missing too")
	case k.Cabinet != "":
		return l.T("in the cabinet %s", k.Cabinet)
	}
	return l.T("at the desk")
}
