package stocktake

import (
	"slices"
	"time"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/report"
)

// Mark is what someone says of a key.
type Mark = store.StocktakeMark

// The marks.
const (
	// Unmarked takes a mark back.
	Unmarked Mark = ""
	// Here and Absent say whether a clerk found the key where it is kept.
	Here   Mark = "here"
	Absent Mark = "absent"
	// Held and NotHeld say whether its holder has it.
	Held    Mark = "held"
	NotHeld Mark = "not_held"
)

// Finding is what a stocktake knows of a key. It is stored for good.
type Finding = store.StocktakeFinding

// The findings, in the order of their verdicts.
const (
	NotFound    Finding = "not_found"
	SlotEmpty   Finding = "slot_empty"
	HereButOut  Finding = "here_but_out"
	HereButLost Finding = "here_but_lost"
	Denied      Finding = "denied"

	Uncounted      Finding = "uncounted"
	Unconfirmed    Finding = "unconfirmed"
	Added          Finding = "added"
	CameBack       Finding = "came_back"
	GatewayOffline Finding = "gateway_offline"
	SlotOffline    Finding = "slot_offline"
	NoSensor       Finding = "no_sensor"
	SensorUnknown  Finding = "sensor_unknown"

	Lost    Finding = "lost"
	Deleted Finding = "deleted"

	Seen      Finding = "seen"
	Sensed    Finding = "sensed"
	Confirmed Finding = "confirmed"
	Moved     Finding = "moved"
)

// Verdict sorts the findings.
type Verdict string

// The verdicts.
const (
	// Difference is a key that is not where the records have it.
	Difference Verdict = "difference"
	// Unchecked is a key of which nothing is known beyond the records.
	Unchecked Verdict = "unchecked"
	// NotExpected is a key that is recorded as lost, or was deleted.
	NotExpected Verdict = "not_expected"
	Accounted   Verdict = "accounted"
)

// Verdicts lists them, those that need attention first.
func Verdicts() []Verdict { return []Verdict{Difference, Unchecked, NotExpected, Accounted} }

// Title is the heading above the keys with this verdict.
func (v Verdict) Title() locale.Phrase {
	return locale.Func(func(l *locale.Locale) string {
		return message.Reader{Locale: l}.Say(reason.New("stocktake_verdict_" + string(v)))
	})
}

func verdictOf(f Finding) Verdict {
	switch f {
	case NotFound, SlotEmpty, HereButOut, HereButLost, Denied:
		return Difference
	case Lost, Deleted:
		return NotExpected
	case Seen, Sensed, Confirmed, Moved:
		return Accounted
	default:
		return Unchecked
	}
}

func explain(l *locale.Locale, f Finding) string {
	return message.Reader{Locale: l}.Say(reason.New("stocktake_finding_" + string(f)))
}

// site is all that a count is compared with, at one instant.
type site struct {
	policy   *decision.Engine
	holdings cabinet.Holdings
	cabinets map[string]sensors
}

// sensors is a cabinet as an online gateway has reported it.
type sensors struct {
	report.Cabinet
	reported time.Time
}

// onlineCabinets goes by the latest report, as a replacement's counts for what it took over.
func onlineCabinets(gateways []store.Gateway, now time.Time) map[string]sensors {
	cabinets := map[string]sensors{}
	for _, g := range gateways {
		for _, c := range g.Status.Cabinets {
			if g.Active() && g.Online(now) && g.Contact.After(cabinets[c.Name].reported) {
				cabinets[c.Name] = sensors{c, g.Contact}
			}
		}
	}
	return cabinets
}

// covers reports whether a key is in a stocktake's group today.
func (s site) covers(st store.Stocktake, key decision.Key) bool {
	return st.Group == 0 || slices.ContainsFunc(key.Groups, func(g decision.GroupID) bool {
		return s.policy.Within(decision.KindKeyGroup, g, st.Group)
	})
}

// withAdded adds a line for each key that a stocktake covers and has yet to store.
func (s site) withAdded(st store.Stocktake, lines []store.StocktakeLine) []store.StocktakeLine {
	stored := map[decision.KeyID]bool{}
	for _, line := range lines {
		stored[line.Key] = true
	}
	for key := range s.policy.Keys() {
		if !stored[key.ID] && s.covers(st, key) {
			lines = append(lines, store.StocktakeLine{Key: key.ID, Added: true})
		}
	}
	return lines
}

// refresh brings a line's record and custody up to date.
func (s site) refresh(line store.StocktakeLine) store.StocktakeLine {
	h := s.holdings.Of(line.Key)
	if key, listed := s.policy.Key(line.Key); listed {
		line.Label, line.Cabinet, line.Slot = key.Label, s.policy.Cabinet(key.Cabinet).Name, key.Slot
	}
	if h.State == decision.Available && h.Slot != 0 && line.Cabinet != "" {
		line.Slot = h.Slot
	}
	if line.State, line.Holder = h.State, 0; h.State == decision.Issued {
		line.Holder = h.Holder
	}
	return line
}

// markStands reports whether a line has a mark, and its key has not moved since.
func (s site) markStands(line store.StocktakeLine) bool {
	return line.Mark != Unmarked && line.MarkedSince.Equal(s.holdings.Of(line.Key).Since)
}

// find judges a refreshed line. With final, a desk key that nobody saw is not found.
func (s site) find(st store.Stocktake, line store.StocktakeLine, final bool) Finding {
	h := s.holdings.Of(line.Key)
	_, listed := s.policy.Key(line.Key)
	switch {
	case !listed && h.State != decision.Issued:
		return Deleted
	case s.markStands(line):
		return findByMark(line)
	case h.State == decision.Missing:
		return Lost
	case h.State == decision.Available && line.Cabinet != "":
		if sensed := s.findBySensor(line, h); verdictOf(sensed) != Unchecked || line.Mark != Here && line.Mark != Held {
			return sensed
		}
		return Moved
	case line.Mark == Here || line.Mark == Held:
		return Moved
	case h.State == decision.Issued:
		return Unconfirmed
	case line.Added:
		return Added
	case h.Since.After(st.Started):
		return CameBack
	case final:
		return NotFound
	}
	return Uncounted
}

func findByMark(line store.StocktakeLine) Finding {
	switch {
	case line.Mark == Held:
		return Confirmed
	case line.Mark == NotHeld:
		return Denied
	case line.Mark == Absent:
		return NotFound
	case line.State == decision.Issued:
		return HereButOut
	case line.State == decision.Missing:
		return HereButLost
	}
	return Seen
}

func (s site) findBySensor(line store.StocktakeLine, h decision.Holding) Finding {
	c, online := s.cabinets[s.policy.Cabinet(line.Cabinet).ID]
	i := slices.IndexFunc(c.Slots, func(slot report.Slot) bool { return slot.Number == line.Slot })
	switch {
	case !online:
		return GatewayOffline
	case c.Presence == string(cabinet.PresenceNone):
		return NoSensor
	case i < 0 || !c.Slots[i].Online:
		return SlotOffline
	case c.Slots[i].Present:
		return Sensed
	case c.Presence == "":
		return SensorUnknown
	case c.reported.Before(h.Since) || h.ReleasedTo != 0:
		// The report and the events travel apart, and the key is on the move.
		return Uncounted
	}
	return SlotEmpty
}
