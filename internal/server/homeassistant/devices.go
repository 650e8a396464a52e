package homeassistant

import (
	"context"
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/binding"
	"github.com/keyward-project/keyward/internal/server/keystate"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
)

const (
	// maxRecords is how many doors and keys are shown, together.
	maxRecords = 1000
	// maxCounted is how many open alarms are looked at, and maxListed how many of them are described.
	maxCounted, maxListed = 200, 10

	online, offline = "online", "offline"
)

// device is a door, a key or the site, as Home Assistant is to show it.
type device struct {
	// id stays when the record is renamed.
	id    string
	name  string
	model model
	state state
}

// state is all that is told of a device. It has no field for a person, or for text
// that someone has typed about an event. An unavailable device has only Availability.
type state struct {
	Availability string `json:"availability"`

	Unlocked onOff `json:"unlocked,omitempty"`
	Open     onOff `json:"open,omitempty"`
	Forced   onOff `json:"forced,omitempty"`
	Held     onOff `json:"held,omitempty"`
	Lockdown onOff `json:"lockdown,omitempty"`
	Fire     onOff `json:"fire,omitempty"`

	Key          decision.KeyState `json:"state,omitempty"`
	Overdue      onOff             `json:"overdue,omitempty"`
	OutOfService onOff             `json:"out_of_service,omitempty"`

	Alarm       onOff      `json:"alarm,omitempty"`
	OpenAlarms  *int       `json:"open_alarms,omitempty"`
	LatestAlarm event.Type `json:"latest_alarm,omitempty"`
	Alarms      []alarm    `json:"alarms,omitzero"`
}

// alarm has the names of its door and key from the policy, and no text from the event.
type alarm struct {
	ID   int64      `json:"id"`
	Type event.Type `json:"type"`
	Time time.Time  `json:"time"`
	Door string     `json:"door,omitempty"`
	Key  string     `json:"key,omitempty"`
}

// onOff is the state of a binary sensor. It is empty when that is unknown.
type onOff string

func onIf(condition bool) onOff {
	if condition {
		return "ON"
	}
	return "OFF"
}

// readDevices returns the site, its doors and its keys, and how many are over the limit.
func readDevices(ctx context.Context, db *store.Store, now time.Time) (devices []device, leftOut int, err error) {
	policy, err := db.Policy(ctx)
	if err != nil {
		return nil, 0, err
	}
	site, err := readSite(ctx, db, policy)
	if err != nil {
		return nil, 0, err
	}
	gateways, err := db.Gateways(ctx)
	if err != nil {
		return nil, 0, err
	}
	keys, err := keystate.List(ctx, db, now)
	if err != nil {
		return nil, 0, err
	}
	records := slices.Concat(doorDevices(policy, gateways, now), keyDevices(keys))
	shown := min(len(records), maxRecords)
	return append(records[:shown], site), len(records) - shown, nil
}

func doorDevices(policy *decision.Engine, gateways []store.Gateway, now time.Time) (devices []device) {
	states := map[decision.DoorID]state{}
	// Of two gateways that report a door, the one heard last counts.
	slices.SortStableFunc(gateways, func(a, b store.Gateway) int { return a.Contact.Compare(b.Contact) })
	for _, g := range gateways {
		// A report from before the enrolment is that of a gateway which has been replaced.
		if !g.Online(now) || g.Contact.Before(g.Enrolled) {
			continue
		}
		for _, d := range g.Status.Doors {
			if !d.Online {
				continue
			}
			s := state{
				Availability: online, Unlocked: onIf(d.Unlocked),
				Forced: onIf(d.Forced), Held: onIf(d.Held), Lockdown: onIf(d.Lockdown), Fire: onIf(d.Fire),
			}
			if d.Open != nil {
				s.Open = onIf(*d.Open)
			}
			states[binding.DoorID(policy, g.Report, d)] = s
		}
	}
	for door := range policy.Doors() {
		s, known := states[door.ID]
		if !known {
			s.Availability = offline
		}
		devices = append(devices, device{id: fmt.Sprint("door_", door.ID), name: door.Name, model: doorModel, state: s})
	}
	return devices
}

func keyDevices(keys []keystate.Key) (devices []device) {
	for _, k := range keys {
		if k.Deleted {
			continue
		}
		s := state{Availability: offline}
		if !k.NoGateway && k.StaleSince.IsZero() {
			s = state{Availability: online, Key: k.State, Overdue: onIf(k.Overdue), OutOfService: onIf(k.OutOfService != "")}
		}
		// A key's id may have characters that a topic may not.
		digest := sha256.Sum256([]byte(k.ID))
		devices = append(devices, device{id: fmt.Sprintf("key_%x", digest[:8]), name: keyName(k.ID, k.Label), model: keyModel, state: s})
	}
	return devices
}

func keyName(id decision.KeyID, label string) string {
	return strings.TrimSpace(string(id) + " " + label)
}

func readSite(ctx context.Context, db *store.Store, policy *decision.Engine) (device, error) {
	open, listed := 0, []alarm{}
	for e, err := range db.Events(ctx, store.Filter{OpenAlarms: true, NewestFirst: true, Limit: maxCounted}) {
		if err != nil {
			return device{}, err
		}
		// Whoever forced someone to open a door may see a dashboard, or hear it speak.
		if e.Type == event.AccessDuress {
			continue
		}
		if open++; len(listed) < maxListed {
			listed = append(listed, alarmOf(policy, e))
		}
	}
	s := state{Availability: online, Alarm: onIf(open > 0), OpenAlarms: &open, LatestAlarm: "none", Alarms: listed}
	if open > 0 {
		s.LatestAlarm = listed[0].Type
	}
	return device{id: "site", name: "Keyward", model: siteModel, state: s}, nil
}

func alarmOf(policy *decision.Engine, e store.Entry) alarm {
	a := alarm{ID: e.ID, Type: "other", Time: e.Time.UTC()}
	if slices.Contains(event.Types(), e.Type) {
		a.Type = e.Type
	}
	if door, ok := policy.Door(e.DoorRecord); ok {
		a.Door = door.Name
	}
	if key, ok := policy.Key(e.Key); ok {
		a.Key = keyName(key.ID, key.Label)
	}
	return a
}
