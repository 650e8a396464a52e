// Package output writes what the server knows for a terminal or a script: as
// aligned text in the site's time zone, or as one line of JSON for each thing.
// Text from users and gateways never reaches the terminal as control codes.
package output

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/policy/lookup"
)

// Printer writes listings.
type Printer struct {
	Out io.Writer
	// Policy gives people's names and the time zone.
	Policy *decision.Engine
	JSON   bool
	// FormerName, unless nil, gives the name that a deleted person had.
	FormerName func(decision.PersonID) string
}

// Line writes a sentence, with any control codes in it spelt out.
func (p Printer) Line(format string, args ...any) error {
	_, err := fmt.Fprintln(p.Out, message.Plain(fmt.Sprintf(format, args...)))
	return err
}

// Person names a person, who may since have been deleted, or gives "" for zero.
func (p Printer) Person(id decision.PersonID) string { return p.reader().PersonWithID(id) }

func (p Printer) reader() message.Reader {
	return message.Reader{Policy: p.Policy, FormerName: p.FormerName}
}

func (p Printer) time(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return lookup.FormatTime(p.Policy, t)
}

// table writes things as JSON, or as rows under a header, or says that there are none.
func table[T any](p Printer, things []T, none, header string, row func(T) []string) error {
	if p.JSON {
		encoder := json.NewEncoder(p.Out)
		for _, thing := range things {
			if err := encoder.Encode(thing); err != nil {
				return err
			}
		}
		return nil
	}
	if len(things) == 0 {
		return p.Line("%s", none)
	}
	w := tabwriter.NewWriter(p.Out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(w, header)
	for _, thing := range things {
		cells := row(thing)
		for i, cell := range cells {
			cells[i] = message.Plain(cell)
		}
		fmt.Fprintln(w, strings.Join(cells, "\t"))
	}
	return w.Flush()
}

// phrases gathers the parts of a sentence that are not empty.
type phrases []string

func (s *phrases) add(prefix, value string) {
	if value != "" {
		*s = append(*s, prefix+value)
	}
}

func (s *phrases) addIf(condition bool, phrase string) {
	if condition {
		*s = append(*s, phrase)
	}
}

func (s *phrases) String() string { return strings.Join(*s, ", ") }
