package event_test

import (
	"bytes"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/sync/event"
)

const journal event.JournalID = "000102030405060708090a0b0c0d0e0f"

func denied() event.Event {
	return event.Event{
		Time: time.Date(2026, time.December, 21, 8, 0, 0, 123e6, time.UTC), Type: event.AccessDenied, Door: "Gym",
		Others: []decision.PersonID{2}, Personal: event.Personal{Badge: "em4100:0009357203", Comment: "Ask Ada"},
	}
}

func seal(t *testing.T, prev event.Position, e event.Event) event.Sealed {
	t.Helper()
	s, err := event.Seal(journal, prev, e)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestAnEventComesBackAsItWasSealed(t *testing.T) {
	want := denied()
	want.Seq = 8
	s := seal(t, event.Position{Seq: 7}, denied())
	if got := s.Event(); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
	if bytes.Contains(s.Body, []byte("9357203")) || bytes.Contains(s.Body, []byte("Ada")) {
		t.Errorf("personal values are chained for good: %s", s.Body)
	}
	if again := seal(t, event.Position{Seq: 7}, denied()); bytes.Equal(again.Digest, s.Digest) {
		t.Error("the digest has no salt, so an erased badge could be guessed from it")
	}
}

func TestVerify(t *testing.T) {
	first := seal(t, event.Position{}, denied())
	type link struct {
		journal event.JournalID
		prev    event.Position
		event.Sealed
	}
	for _, c := range []struct {
		name   string
		change func(*link)
		want   string
	}{
		{"untouched", func(*link) {}, ""},
		{"personal values erased", func(l *link) { l.Personal = nil }, ""},
		{"body changed", func(l *link) { l.Body[len(l.Body)-3]++ }, "event 2 has been changed"},
		{"badge changed", func(l *link) { l.Personal[len(l.Personal)-3]++ }, "personal values do not match"},
		{"digest removed", func(l *link) { l.Personal, l.Digest = nil, nil }, "event 2 has been changed"},
		{"moved to another journal", func(l *link) { l.journal = event.NewJournalID() }, "event 2 has been changed"},
		{"after another event", func(l *link) { l.prev.Hash[0]++ }, "event 2 has been changed"},
		{"the one before removed", func(l *link) { l.prev = event.Position{} }, "event 1 is missing"},
		{"too large", func(l *link) { l.Body = make([]byte, event.MaxBody+1) }, "over the size limit"},
	} {
		l := link{journal, first.Position(), seal(t, first.Position(), denied())}
		c.change(&l)
		err := event.Verify(l.journal, l.prev, l.Sealed)
		if _, typed := errors.AsType[*event.ChainError](err); typed != (c.want != "") || !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("%s: error = %v, want %q", c.name, err, c.want)
		}
		if err := event.Verify(l.journal, l.prev, l.Mended().Link(l.journal, l.prev)); err != nil {
			t.Errorf("%s: mended and linked again: %v", c.name, err)
		}
	}
}

func TestTheHashIsAsDocumented(t *testing.T) {
	// The hash was worked out apart from this package, from docs/sync.md.
	s := event.Sealed{Body: []byte(`{"type":"a.b","later_field":1}`), Digest: bytes.Repeat([]byte{2}, 32)}.
		Link(journal, event.Position{Seq: 4, Hash: event.Hash{1}})
	if got := s.Hash.String(); got != "d8359cbd1b41654bd760876aafd79806cb044f01a2cb8635e8974229394b1c83" {
		t.Errorf("hash = %s", got)
	}
	if e := s.Event(); e.Type != "a.b" || e.Seq != 5 {
		t.Errorf("an event with a later release's field reads as %+v", e)
	}
}

func TestNoWordingOrClockKeepsAnEventOut(t *testing.T) {
	long := strings.Repeat("é<", event.MaxText)
	e := seal(t, event.Position{}, event.Event{
		Type: event.KeyTaken, Time: time.Unix(1<<40, 0), Door: "a\x00b\xff", Reason: long, Personal: event.Personal{Comment: long},
	}).Event()
	for _, text := range []string{e.Reason, e.Comment} {
		if len(text) > event.MaxText || !strings.HasSuffix(text, "…") || strings.ContainsRune(text, utf8.RuneError) {
			t.Errorf("long text became %d bytes, ending in %q", len(text), text[len(text)-8:])
		}
	}
	if e.Door != "a\uFFFDb\uFFFD" || e.Time.Year() != 9999 {
		t.Errorf("door = %q, time = %v", e.Door, e.Time)
	}
}

func TestWhatCannotBeSealed(t *testing.T) {
	for want, e := range map[string]event.Event{
		"needs a type":        {},
		"over the size limit": {Type: event.DoorHeld, Door: strings.Repeat("x", event.MaxBody)},
	} {
		if _, err := event.Seal(journal, event.Position{}, e); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error = %v, want %q", err, want)
		}
	}
}

func FuzzEvent(f *testing.F) {
	f.Add([]byte(`{"type":"access.denied","gateway":"other","badge":"uid:04","door":"\u0000"}`), []byte(`{"comment":7}`))
	f.Add([]byte(`{"type":`), []byte{})
	f.Fuzz(func(t *testing.T, body, personal []byte) {
		e := event.Sealed{Seq: 3, Body: body, Personal: personal}.Event()
		if e.Type == "" || e.Seq != 3 || e.Gateway != "" || strings.Contains(e.Door+e.Comment, "\x00") {
			t.Errorf("decoded as %+v", e)
		}
	})
}

func Example() {
	id := event.NewJournalID()
	sealed, err := event.Seal(id, event.Position{}, event.Event{
		Time: time.Now(), Type: event.AccessDenied, Door: "Gym", Personal: event.Personal{Badge: "uid:04AF68DAC85A80"},
	})
	if err != nil {
		panic(err)
	}
	sealed.Personal = nil
	fmt.Println("erased:", event.Verify(id, event.Position{}, sealed))
	sealed.Body = bytes.Replace(sealed.Body, []byte("Gym"), []byte("Lab"), 1)
	fmt.Println("changed:", event.Verify(id, event.Position{}, sealed))
	// Output:
	// erased: <nil>
	// changed: event 1 has been changed: it does not match its hash
}
