package reason

import (
	"cmp"
	_ "embed" // for the catalogue
	"encoding/json"
	"fmt"
	"iter"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/keyward-project/keyward/decision"
)

//go:embed en.json
var englishJSON []byte

var english = sync.OnceValue(func() map[string]string {
	var sentences map[string]string
	if err := json.Unmarshal(englishJSON, &sentences); err != nil {
		panic("en.json: " + err.Error())
	}
	for _, r := range decision.Reasons() {
		sentences[answerID(r)] = r.String()
	}
	return sentences
})

// Sentences yields every id with its English sentence.
func Sentences() iter.Seq2[string, string] { return maps.All(english()) }

// String returns the English that is stored beside a message, for programs that
// know no messages. It names people by id. That of nil is empty.
func (m *Message) String() string {
	if m == nil {
		return ""
	}
	text, _ := m.Fill(english()[m.ID], func(a Arg, bare bool) (string, bool) { return a.English(bare), true })
	return cmp.Or(text, m.ID)
}

// Texts returns the [Message.String] of each message.
func Texts(messages []*Message) []string {
	var texts []string
	for _, m := range messages {
		texts = append(texts, m.String())
	}
	return texts
}

// Fill replaces each placeholder of a sentence with the words for m's argument
// of that name. It fails if there is no such argument, or words has none for it.
//
// A record's placeholder is either {door}, for `door "Gym"`, or the bare
// {door.name}, for `"Gym"`. A sentence that ends in a full stop starts with a capital.
func (m *Message) Fill(sentence string, words func(a Arg, bare bool) (string, bool)) (string, bool) {
	var filled strings.Builder
	for rest := sentence; rest != ""; {
		var literal, placeholder string
		literal, rest, _ = strings.Cut(rest, "{")
		filled.WriteString(literal)
		if placeholder, rest, _ = strings.Cut(rest, "}"); placeholder == "" {
			continue
		}
		name, bare := strings.CutSuffix(placeholder, ".name")
		i := slices.IndexFunc(m.Args, func(a Arg) bool { return a.Name == name })
		if i < 0 {
			return "", false
		}
		text, ok := words(m.Args[i], bare)
		if !ok {
			return "", false
		}
		filled.WriteString(text)
	}
	text := filled.String()
	if first, size := utf8.DecodeRuneInString(text); strings.HasSuffix(sentence, ".") {
		text = string(unicode.ToUpper(first)) + text[size:]
	}
	return text, true
}

// English returns the argument as [Message.String] writes it.
func (a Arg) English(bare bool) string {
	switch ref, isRecord := a.Ref(); {
	case a.Kind == KindMessage:
		return a.Message.String()
	case a.Kind == KindTime:
		if t, err := time.Parse(time.RFC3339, a.Value); err == nil {
			return t.Format("2006-01-02 15:04")
		}
		return a.Value
	case !isRecord, bare && a.Label == "":
		return a.Value
	case bare:
		return strconv.Quote(a.Label)
	case a.Label == "":
		return ref.String()
	default:
		return fmt.Sprintf("%s %q", decision.Ref{Kind: ref.Kind}, a.Label)
	}
}
