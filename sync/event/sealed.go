package event

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/keyward-project/keyward/decision/reason"
)

// The size limits of one event, in bytes.
const (
	// MaxText bounds Reason and Comment. Sealing shortens longer text, because
	// no event should be lost over its wording.
	MaxText = 4 << 10
	// MaxBody bounds [Sealed.Body].
	MaxBody = 32 << 10
	// MaxPersonal bounds [Sealed.Personal].
	MaxPersonal = 1 << 20
)

// Sealed is an event as it is stored and sent. Stores keep these bytes exactly:
// the hash covers them and not the fields of [Event], so a later release can add
// fields without breaking a chain.
type Sealed struct {
	Seq int64
	// Body is the event as JSON, without its gateway, number and personal values.
	Body []byte
	// Personal is the personal values and a random salt, as JSON. It is empty
	// when there are none, and setting it to nil erases them.
	Personal []byte
	// Digest is the SHA-256 of Personal as it was sealed, or empty.
	Digest []byte
	// Hash covers the journal's id, Seq, the hash before, Digest and Body.
	Hash Hash
}

// body hides the fields of an event that the chain supplies.
type body struct {
	Event
	Seq int64 `json:"seq,omitempty"`
}

type saltedPersonal struct {
	Salt string `json:"salt"`
	Personal
}

// Seal returns e as the event after prev in a journal.
func Seal(journal JournalID, prev Position, e Event) (Sealed, error) {
	s, err := Encode(e)
	if err != nil {
		return Sealed{}, err
	}
	return s.Link(journal, prev), nil
}

// Encode is the half of [Seal] that needs no place in a chain, and
// [Sealed.Link] is the other.
func Encode(e Event) (Sealed, error) {
	if e.Type == "" {
		return Sealed{}, errors.New("an event needs a type")
	}
	personal := e.Personal
	personal.Comment = shorten(personal.Comment)
	if e.Reason == "" {
		e.Reason = e.Message.String()
	}
	e.Gateway, e.Personal, e.Reason = "", Personal{}, shorten(e.Reason)
	e.Time, e.Due, e.Since = representable(e.Time), representable(e.Due), representable(e.Since)
	e.Returned = representable(e.Returned)

	var s Sealed
	var err error
	if s.Body, err = encodeBody(e); err != nil {
		return Sealed{}, fmt.Errorf("encode %s event: %w", e.Type, err)
	}
	if personal != (Personal{}) {
		if s.Personal, err = json.Marshal(saltedPersonal{rand.Text(), personal}); err != nil {
			return Sealed{}, fmt.Errorf("encode %s event: %w", e.Type, err)
		}
		digest := sha256.Sum256(s.Personal)
		s.Digest = digest[:]
	}
	if !s.withinLimits() {
		return Sealed{}, fmt.Errorf("%.64s event is over the size limit: %d bytes, and %d of personal values",
			e.Type, MaxBody, MaxPersonal)
	}
	return s, nil
}

// encodeBody gives up the arguments of a message that is too long, as shorten
// does the end of a text.
func encodeBody(e Event) ([]byte, error) {
	encoded, err := json.Marshal(body{Event: e})
	if e.Message != nil && len(encoded) > 2*MaxText {
		e.Message = &reason.Message{ID: e.Message.ID}
		return json.Marshal(body{Event: e})
	}
	return encoded, err
}

func shorten(text string) string {
	if len(text) <= MaxText {
		return text
	}
	const mark = "…"
	end := MaxText - len(mark)
	for end > 0 && !utf8.RuneStart(text[end]) {
		end--
	}
	return text[:end] + mark
}

// representable returns t in UTC and within the years that JSON can carry, so
// that a wild clock cannot keep an event out of the journal.
func representable(t time.Time) time.Time {
	switch t = t.UTC(); {
	case t.Year() < 1:
		return time.Time{}
	case t.Year() > 9999:
		return time.Date(9999, time.December, 31, 0, 0, 0, 0, time.UTC)
	}
	return t
}

// Event decodes s, leaving Gateway empty. It never fails, so that one bad event
// cannot hide those after it: a body that makes no sense becomes an alarm of
// type [Unreadable]. The text that it returns is valid UTF-8 without NUL, which
// any database can hold.
func (s Sealed) Event() Event {
	var e Event
	if err := json.Unmarshal(s.Body, &e); err != nil || e.Type == "" {
		e = Event{
			Time: time.Unix(0, 0).UTC(), ClockUntrusted: true, Type: Unreadable, Alarm: true,
			Message: reason.New("event_unreadable"),
		}
		e.Reason = e.Message.String()
	}
	e.Gateway, e.Seq, e.Personal = "", s.Seq, Personal{}
	if len(s.Personal) > 0 && json.Unmarshal(s.Personal, &e.Personal) != nil {
		e.Personal = Personal{}
	}
	for _, text := range []*string{
		(*string)(&e.Type), &e.Door, &e.Area, (*string)(&e.Key), &e.Cabinet, &e.Device, &e.Reason,
		&e.Code, &e.Request, &e.By, (*string)(&e.Badge), &e.Raw, &e.Comment, &e.Subject, &e.Before, &e.After, &e.Question,
	} {
		*text = strings.ReplaceAll(*text, "\x00", "\uFFFD")
	}
	return e
}
