// Package message makes sentences at the moment of reading. It first hides the
// arguments that the reader may not view, and then fills the catalogue's
// sentence with today's names.
//
// The catalogue is two files. decision/reason/en.json has what events and
// reports carry. en.json here has what only a reader is told:
//
//   - ID.hidden is the sentence for when an argument of ID is hidden. Without
//     one, the whole message is withheld. A hidden person needs none.
//   - ID.advice says where to mend a refusal, and mend_KIND where to change a
//     record that is in the way.
//   - Any other id is a name, or a sentence that is never stored.
package message

import (
	_ "embed" // for the catalogue
	"encoding/json"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/locale"
)

//go:embed en.json
var englishJSON []byte

var catalogue = sync.OnceValue(func() map[string]string {
	sentences := maps.Collect(reason.Sentences())
	if err := json.Unmarshal(englishJSON, &sentences); err != nil {
		panic("en.json: " + err.Error())
	}
	return sentences
})

// Withheld is the id of the message that stands in for one which the reader may not know.
const Withheld = "withheld"

// Reader is someone who reads messages. With only a Policy, they may know everything.
type Reader struct {
	// Policy gives names and the time zone.
	Policy *decision.Engine
	// Locale is their language. Nil is English.
	Locale *locale.Locale
	// CanView says whether they may be told of a record, a cabinet or a detail.
	// It must be false for a kind that it does not know.
	CanView func(reason.Arg) bool
	// CanName says whether they may know a person's name, and not only the id.
	CanName func(decision.PersonID) bool
	// FormerName returns the name that a deleted person had, or "".
	FormerName func(decision.PersonID) string
}

// Read returns what the reader may know of a message, and its sentence. text is
// the English that was stored with it, which stands alone in an event of the
// first release.
//
// A message from a newer gateway that the catalogue lacks could name anything,
// so only a reader who may know everything gets its text.
func (r Reader) Read(m *reason.Message, text string) (*reason.Message, string) {
	if m == nil {
		return nil, r.readText(text)
	}
	m = r.hide(m)
	if sentence, ok := r.sentence(m); ok {
		return m, sentence
	}
	if r.CanView == nil {
		return m, r.readText(text)
	}
	m = &reason.Message{ID: Withheld}
	return m, r.Say(m)
}

// Refusal is [Reader.Read] for someone who has just been refused: it adds where
// to mend the cause.
func (r Reader) Refusal(m *reason.Message, text string) string {
	m, sentence := r.Read(m, text)
	if advice := adviceOn(m); advice != "" {
		return r.Say(reason.New("with_advice", reason.Text("refusal", sentence), reason.Text("advice", r.Locale.Lookup(advice))))
	}
	return sentence
}

// adviceOn returns the advice for a message, or else for one within it.
func adviceOn(m *reason.Message) string {
	if m == nil {
		return ""
	}
	advice := catalogue()[m.ID+".advice"]
	for _, a := range m.Args {
		if advice == "" {
			advice = adviceOn(a.Message)
		}
	}
	return advice
}

// Say returns the sentence of a message that this program has just made.
func (r Reader) Say(m *reason.Message) string {
	if sentence, ok := r.sentence(r.hide(m)); ok {
		return sentence
	}
	return r.Locale.Lookup(catalogue()[Withheld])
}

// hide returns m without the values that the reader may not view.
func (r Reader) hide(m *reason.Message) *reason.Message {
	if r.CanView == nil || m == nil {
		return m
	}
	shown := &reason.Message{ID: m.ID}
	for _, a := range m.Args {
		switch a.Kind {
		case reason.KindMessage:
			a = reason.Nested(a.Name, r.hide(a.Message))
		case reason.KindText, reason.KindNumber, reason.KindTime, reason.KindDate, reason.KindDuration:
		default:
			if !r.canView(a) {
				a = reason.Arg{Name: a.Name, Kind: a.Kind, Hidden: true}
			}
		}
		shown.Args = append(shown.Args, a)
	}
	return shown
}

func (r Reader) canView(a reason.Arg) bool { return r.CanView == nil || r.CanView(a) }

// sentence fails for a message that the catalogue cannot put into words.
func (r Reader) sentence(m *reason.Message) (string, bool) {
	if m == nil {
		return "", false
	}
	if sentence, known := catalogue()[m.ID]; known {
		if text, ok := m.Fill(r.Locale.Lookup(sentence), r.words); ok {
			return text, true
		}
	}
	sentence, known := catalogue()[m.ID+".hidden"]
	if !known || !slices.ContainsFunc(m.Args, func(a reason.Arg) bool { return a.Hidden }) {
		return "", false
	}
	return m.Fill(r.Locale.Lookup(sentence), r.words)
}

func (r Reader) words(a reason.Arg, bare bool) (string, bool) {
	switch ref, isRecord := a.Ref(); {
	case a.Hidden:
		return r.Say(reason.New("someone_else")), ref.Kind == decision.KindPerson
	case isRecord:
		return r.recordName(a, ref, bare), true
	case a.Kind == reason.KindCabinet:
		return r.cabinetName(a.Value), true
	case a.Kind == reason.KindMessage:
		return r.sentence(a.Message)
	case a.Kind == reason.KindTime:
		if t, err := time.Parse(time.RFC3339, a.Value); err == nil {
			return r.Locale.Time(t.In(r.Policy.Location()), locale.NumericTime), true
		}
	case a.Kind == reason.KindDuration:
		return r.duration(a.Value), true
	case a.Kind == reason.KindDate:
		return r.date(a.Value), true
	}
	return a.English(bare), true
}
