package message

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/sync/event"
)

// Describe says in one line who and what an event is about, and its reason. It
// hides nothing but arguments, so it is for mails and the command line.
func (r Reader) Describe(e event.Event) string {
	var parts []string
	add := func(prefix, value string) {
		if value != "" {
			parts = append(parts, prefix+value)
		}
	}
	if e.Alarm {
		add("", "ALARM")
	}
	holder, others := "", e.Others
	if len(others) > 0 && (e.Type == event.KeyHandedOver || e.Type == event.KeyMissing && e.Code == "reported_lost") {
		holder, others = r.PersonWithID(others[0]), others[1:]
	}
	if e.Type == event.KeyHandedOver && holder != "" {
		add("from ", holder+" to "+r.PersonWithID(e.Person))
	} else {
		add("", r.PersonWithID(e.Person))
		add("held by ", holder)
	}
	for _, other := range others {
		add("with ", r.PersonWithID(other))
	}
	add("badge ", string(e.Badge))
	if e.CodeID != 0 {
		add("", decision.NumberRef(decision.KindCode, e.CodeID).String())
	}
	add("door ", e.Door)
	add("key ", string(e.Key))
	add("cabinet ", r.cabinetName(e.Cabinet))
	if e.Slot != 0 {
		add("slot ", strconv.Itoa(e.Slot))
	}
	add("device ", e.Device)
	if !e.Due.IsZero() {
		add("due ", reason.Time("due", e.Due.In(r.Policy.Location())).English(false))
	}
	if id, isPerson := strings.CutPrefix(e.By, "person:"); isPerson {
		e.By = r.PersonWithID(decision.PersonID(number(id)))
	}
	add("by ", e.By)
	if e.Comment != "" {
		add("comment ", strconv.Quote(e.Comment))
	}
	if e.ClockUntrusted {
		add("", "time not trusted")
	}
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
