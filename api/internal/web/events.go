package web

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/sync/event"
)

// eventRow is an event with names in place of its ids.
type eventRow struct {
	admin.Event
	KeyName string
	clock   clock
	// From is who handed a key over to Who.
	From string
	// Contact is nil unless the principal may view the record of Person.
	Contact *admin.Contact
}

func (a *app) eventRows(c *call, events ...admin.Event) ([]eventRow, error) {
	names, err := a.Admin.Directory(c.ctx, c.who)
	if err != nil {
		return nil, err
	}
	var rows []eventRow
	for _, e := range events {
		row := eventRow{Event: e, clock: c.clock(), KeyName: keyName(e.Key, names.Key(e.Key))}
		row.castPeople()
		row.Contact = names.Contact(row.Person)
		rows = append(rows, row)
	}
	return rows, nil
}

// castPeople decides whom the row is about.
func (e *eventRow) castPeople() {
	lost := e.Type == event.KeyMissing && cabinet.Code(e.Code) == cabinet.CodeReportedLost
	switch {
	case lost && len(e.With) > 0:
		e.Person, e.Who, e.With = e.Others[0], e.With[0], nil
	case lost: // whoever reported it must not pass for its holder
	case e.Type == event.KeyHandedOver && len(e.With) > 0 && !e.Partial:
		e.From, e.With = e.With[0], e.With[1:]
	default:
		e.Who = cmp.Or(e.Who, e.ByName) // an event without a person is about whoever acted
	}
}

// Where names the key, door or device that the event is about.
func (e eventRow) Where() string {
	return cmp.Or(e.KeyName, e.DoorName, e.Door, e.Cabinet, e.Device, e.Area)
}

// Why is the event's reason, unless that only repeats its name.
func (e eventRow) Why() string {
	if period := e.reservedPeriod(); period != "" {
		return period
	}
	if why := sentence(e.Reason); why != sentence(message.TypeName(e.Type).In(e.clock.Locale)) {
		return why
	}
	return ""
}

// Brief is the event's person and place, for a list with one line to spare.
func (e eventRow) Brief() string {
	if e.From != "" {
		e.Who = e.clock.T("From %s to %s", e.From, e.Who)
	}
	parts := slices.DeleteFunc([]string{e.Who, e.Where()}, func(s string) bool { return s == "" })
	return cmp.Or(strings.Join(parts, " · "), e.Why(), e.Gateway)
}

// Tag names the event.
func (e eventRow) Tag() tag {
	t := tag{tonePlain, "info", message.EventName(e.Type, e.Code)}
	subject, _, _ := strings.Cut(string(e.Type), ".")
	t.Icon = cmp.Or(subjectIcons[subject], t.Icon)
	switch e.Type {
	case event.AccessGranted:
		t.Tone, t.Icon = toneGood, "check"
	case event.AccessDenied, event.RequestRefused:
		t.Tone, t.Icon = toneWarn, "cross"
	case event.KeyTaken:
		t.Tone, t.Icon = toneInfo, "out"
	case event.KeyHandedOver:
		t.Tone, t.Icon = toneInfo, "swap"
	case event.KeyReturned:
		t.Tone, t.Icon = toneGood, "in"
	case event.KeyOverdue:
		t.Tone, t.Icon = toneWarn, "clock"
	case event.LockdownStarted, event.LockdownLifted:
		// Only a gateway's own act is in force as soon as it is recorded.
		if e.Code != "local" {
			t.Text = map[event.Type]locale.Phrase{event.LockdownStarted: locale.T("Lockdown ordered"), event.LockdownLifted: locale.T("Lift ordered")}[e.Type]
		}
	case event.DeviceOffline:
		t.Tone, t.Icon = toneWarn, "offline"
	default:
	}
	if verb := e.reservationVerb(); verb != "" {
		t.Icon, t.Text = "calendar", locale.Marked(verb)
	}
	if e.Alarm {
		t.Tone, t.Icon = toneBad, "alert"
	}
	return t
}

var subjectIcons = map[string]string{
	"access": "badge", "alarm": "bell", "approval": "people", "area": "door", "badge": "badge", "clock": "clock", "code": "badge",
	"device": "chip", "door": "door", "event": "edit", "fire": "fire", "gateway": "gateway", "key": "key", "lock": "lock",
	"lockdown": "blocked", "login": "person", "person": "person", "policy": "edit", "role": "shield", "slot": "cabinet", "token": "shield",
}

// fieldChange is one value that an administrative change set, altered or removed.
type fieldChange struct{ Field, Before, After string }

// Changes compares the record before the event with that after it.
func (e eventRow) Changes() []fieldChange {
	before, after := members(e.Before), members(e.After)
	fields := slices.AppendSeq(slices.Collect(maps.Keys(before)), maps.Keys(after))
	slices.Sort(fields)
	var changes []fieldChange
	for _, field := range slices.Compact(fields) {
		if before[field] != after[field] {
			changes = append(changes, fieldChange{capital(entryName(field).In(e.clock.Locale)), e.onSiteClock(before[field]), e.onSiteClock(after[field])})
		}
	}
	return changes
}

// members returns a JSON object's values as text. Anything else is one member.
func members(object string) map[string]string {
	var raw map[string]json.RawMessage
	if json.Unmarshal([]byte(object), &raw) != nil {
		return map[string]string{"value": object}
	}
	values := map[string]string{}
	for name, value := range raw {
		text := string(value)
		_ = json.Unmarshal(value, &text) // what is not a string stays JSON
		values[name] = text
	}
	return values
}
