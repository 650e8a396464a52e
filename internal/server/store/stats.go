package store

import (
	"context"

	"github.com/keyward-project/keyward/decision"
)

// countEvents relies on journals having no gaps, which spares reading every event.
const countEvents = `SELECT coalesce(sum(seq - pruned_seq), 0) FROM journals`

// Stats counts what the store holds. The JSON names are those of the API.
type Stats struct {
	People       int   `json:"users"`
	Groups       int   `json:"groups"`
	Doors        int   `json:"doors"`
	DoorGroups   int   `json:"door_groups"`
	Memberships  int   `json:"user_groups"`
	Allows       int   `json:"allow_permissions"`
	Denies       int   `json:"deny_permissions"`
	Badges       int   `json:"badges"`
	Blocks       int   `json:"blocked_badges"`
	Keys         int   `json:"keys"`
	KeyGroups    int   `json:"key_groups"`
	Schedules    int   `json:"schedules"`
	Reservations int   `json:"reservations"`
	Gateways     int   `json:"gateways"`
	Events       int64 `json:"events"`
	Revision     int64 `json:"revision"`
}

// Stats counts the policy's records, the active gateways and the events.
func (s *Store) Stats(ctx context.Context) (Stats, error) {
	policy, err := s.Policy(ctx)
	if err != nil {
		return Stats{}, err
	}
	stats := Stats{
		People: policy.Count(decision.KindPerson), Groups: policy.Count(decision.KindGroup),
		Doors: policy.Count(decision.KindDoor), DoorGroups: policy.Count(decision.KindDoorGroup),
		Keys: policy.Count(decision.KindKey), KeyGroups: policy.Count(decision.KindKeyGroup),
		Blocks: policy.Count(decision.KindBlock), Schedules: policy.Count(decision.KindSchedule),
		Reservations: policy.Count(decision.KindReservation),
	}
	for person := range policy.People() {
		stats.Memberships += len(person.Groups)
		stats.Badges += len(person.Badges)
	}
	for rule := range policy.Rules() {
		if rule.Effect == decision.Allow {
			stats.Allows++
		} else {
			stats.Denies++
		}
	}
	err = s.db.QueryRowContext(ctx, `SELECT
		(SELECT count(*) FROM gateways WHERE enrolled <> 0 AND revoked = 0),
		(`+countEvents+`),
		(SELECT coalesce(max(number), 0) FROM revisions)`).Scan(&stats.Gateways, &stats.Events, &stats.Revision)
	return stats, err
}
