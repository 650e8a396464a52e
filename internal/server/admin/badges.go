package admin

import (
	"context"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
)

// How far back [Service.UnknownBadges] looks.
const (
	ReadMemory  = 15 * time.Minute
	maxRefusals = 1000
)

// Read is a badge that a reader saw and that nobody owns.
type Read struct {
	Badge decision.Badge `json:"badge"`
	Time  time.Time      `json:"time"`
	// Place is the door, the cabinet or the desk's reader, or empty if it is another department's.
	Place string `json:"place,omitempty"`
	// Warning says why the badge would not work if it were enrolled.
	Warning string `json:"warning,omitempty"`
}

// UnknownBadges lists the badges that any reader has refused, or a desk reader has
// read, within [ReadMemory] and that are still free to enroll, each once, newest
// first.
func (s *Service) UnknownBadges(ctx context.Context, who authz.Principal) ([]Read, error) {
	v, err := s.authorize(ctx, who, authz.People, authz.Change)
	if err != nil {
		return nil, err
	}
	if err := needField(who, authz.Badges); err != nil {
		return nil, err
	}
	reads := []Read{}
	for e, err := range s.store.Events(ctx, store.Filter{Types: []event.Type{event.AccessDenied, event.BadgeRead}, NewestFirst: true, Limit: maxRefusals}) {
		if err != nil {
			return nil, err
		}
		if e.Badge == "" || v.now.Sub(e.Time) > ReadMemory && !e.ClockUntrusted || v.policy.Identify(e.Badge).Reason != decision.ReasonUnknownBadge ||
			slices.ContainsFunc(reads, func(r Read) bool { return r.Badge == e.Badge }) {
			continue
		}
		read := Read{Badge: e.Badge, Time: e.Time}
		if warning := v.policy.BadgeWarning(e.Badge); warning != nil {
			read.Warning = who.Locale.Error(warning)
		}
		switch {
		case e.Type == event.BadgeRead:
			if who.CanEverywhere(authz.People, authz.Change) {
				read.Place = e.Device
			}
		case e.Door != "" && v.doorInScope(authz.Doors, authz.View, e.DoorRecord):
			read.Place = e.Door
		case who.CanEverywhere(authz.Keys, authz.View) || slices.ContainsFunc(v.policy.KeysIn(e.Cabinet), v.canViewKey):
			read.Place = v.policy.Cabinet(e.Cabinet).Name
		}
		reads = append(reads, read)
	}
	return reads, nil
}
