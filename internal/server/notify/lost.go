package notify

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/analysis"
	"github.com/keyward-project/keyward/internal/server/keystate"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
)

// maxCopiesListed bounds the copies that are named for one lost key.
const maxCopiesListed = 50

// lossLines says, by the id of each alarm for a missing key, which locks to change and
// where the other copies are now.
func lossLines(ctx context.Context, db *store.Store, policy *decision.Engine, entries []store.Entry) (map[int64][]string, error) {
	lines := map[int64][]string{}
	missing := slices.DeleteFunc(slices.Clone(entries), func(e store.Entry) bool { return e.Type != event.KeyMissing })
	if len(missing) == 0 {
		return lines, nil
	}
	keys, err := keystate.List(ctx, db, time.Now())
	if err != nil {
		return nil, err
	}
	locks := analysis.LocksOf(policy)
	for _, e := range missing {
		key, _ := policy.Key(e.Key)
		lines[e.ID] = describeLoss(policy, locks.LossOf(key, func(decision.DoorID) bool { return true }), keys)
	}
	return lines, nil
}

func describeLoss(policy *decision.Engine, loss analysis.Loss, keys []keystate.Key) []string {
	var l email
	var doors []string
	for _, id := range loss.Doors {
		door, _ := policy.Door(id)
		doors = append(doors, door.Name)
	}
	if doors != nil {
		l.add("  Locks to change: %s", strings.Join(doors, ", "))
	}
	if len(loss.Copies) > 0 {
		l.add("  Other copies:")
	}
	for _, c := range loss.Copies[:min(len(loss.Copies), maxCopiesListed)] {
		where := "whereabouts unknown"
		if i := slices.IndexFunc(keys, func(k keystate.Key) bool { return k.ID == c.Key }); i >= 0 {
			where = whereabouts(keys[i])
		}
		l.add("  - %s, key %s: %s", c, keyName(policy, c.Key), where)
	}
	if more := len(loss.Copies) - maxCopiesListed; more > 0 {
		l.add("  and %d more", more)
	}
	return l.lines
}

func whereabouts(k keystate.Key) string {
	switch {
	case k.State == decision.Issued:
		return fmt.Sprintf("held by %s (%d)", k.HolderName, k.Holder)
	case k.State == decision.Missing:
		return "missing too"
	case k.Cabinet != "":
		return "in the cabinet " + k.Cabinet
	}
	return "at the desk"
}
