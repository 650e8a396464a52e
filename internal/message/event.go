package message

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/sync/event"
)

// Describe says in one line who and what an event is about, and its reason. It
// hides nothing but arguments, so it is for mails and the command line.
func (r Reader) Describe(e event.Event) string {
	var parts []string
	add := func(present bool, message string, args ...any) {
		if present {
			parts = append(parts, r.Locale.T(message, args...))
		}
	}
	add(e.Alarm, locale.Mark("ALARM"))
	holder, others := "", e.Others
	if len(others) > 0 && (e.Type == event.KeyHandedOver || e.Type == event.KeyMissing && e.Code == "reported_lost") {
		holder, others = r.PersonWithID(others[0]), others[1:]
	}
	handedOver := e.Type == event.KeyHandedOver && holder != ""
	add(handedOver, locale.Mark("people|from %s to %s"), holder, r.PersonWithID(e.Person))
	add(!handedOver && e.Person != 0, "%s", r.PersonWithID(e.Person))
	add(!handedOver && holder != "", locale.Mark("held by %s"), holder)
	for _, other := range others {
		add(other != 0, locale.Mark("together|with %s"), r.PersonWithID(other))
	}
	add(e.Badge != "", locale.Mark("badge %s"), e.Badge)
	add(e.CodeID != 0, "%s", decision.NumberRef(decision.KindCode, e.CodeID))
	add(e.Door != "", locale.Mark("door %s"), e.Door)
	add(e.Key != "", locale.Mark("key %s"), e.Key)
	add(e.Cabinet != "", locale.Mark("cabinet %s"), r.cabinetName(e.Cabinet))
	add(e.Slot != 0, locale.Mark("slot %d"), e.Slot)
	add(e.Device != "", locale.Mark("device %s"), e.Device)
	if !e.Due.IsZero() {
		add(true, locale.Mark("due %s"), r.Locale.Time(e.Due.In(r.Policy.Location()), locale.NumericTime))
	}
	if id, isPerson := strings.CutPrefix(e.By, "person:"); isPerson {
		e.By = r.PersonWithID(decision.PersonID(IDOf(id)))
	}
	add(e.By != "", locale.Mark("by %s"), e.By)
	add(e.Comment != "", locale.Mark("comment %q"), e.Comment)
	add(e.ClockUntrusted, locale.Mark("time not trusted"))
	about := strings.Join(parts, ", ")
	_, why := r.Read(Of(e), e.Reason)
	if about != "" && why != "" {
		return about + ": " + why
	}
	return about + why
}

// Of returns an event's message. That of a lapsed reservation follows from its fields.
func Of(e event.Event) *reason.Message {
	if e.Type == event.ReservationChanged && e.Code == "lapsed" {
		return reason.New("reservation_lapsed", reason.Time("from", e.Since))
	}
	return e.Message
}

// PersonWithID is [Reader.PersonName] with the id that commands take, as
// "Ann (7)". It is empty for zero.
func (r Reader) PersonWithID(id decision.PersonID) string {
	if id == 0 {
		return ""
	}
	return fmt.Sprintf("%s (%d)", r.PersonName(id), id)
}

// Plain spells out the characters that would move the cursor or reorder a line.
func Plain(text string) string {
	var out strings.Builder
	for _, r := range text {
		if unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp) {
			out.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		} else {
			out.WriteRune(r)
		}
	}
	return out.String()
}
