package web

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/policy/schema"
)

// readRecord reads the inputs that are named after the fields of a kind, other than
// its id. It returns their values, and the patch that sets them on a stored record.
//
// A field that the form does not send keeps its value. A browser sends nothing for
// an empty picker or checkbox, so those need a hidden, empty input of the same name
// or, in a form that has always had them, a mention in emptyIfAbsent.
func readRecord[ID cmp.Ordered, R any](c *call, kind schema.Typed[ID, R], emptyIfAbsent ...string) (given R, patch func(*R)) {
	var sent []*schema.Field
	for _, f := range kind.Fields {
		if isID := f.Index == 0 && kind.Kind != schema.Site.Kind; !isID && (c.values.Has(f.Name) || slices.Contains(emptyIfAbsent, f.Name)) {
			if readField(c, f, &given) {
				sent = append(sent, f)
			}
		}
	}
	values := given
	return given, func(record *R) {
		for _, f := range sent {
			f.Copy(record, &values)
		}
	}
}

// readField reports false for a field that takes more than one plain input.
func readField(c *call, f *schema.Field, record any) bool {
	if f.Target != "" {
		f.SetIDs(record, readIDs(c, f)...)
		return true
	}
	switch field := f.Pointer(record).(type) {
	case *string:
		*field = c.text(f.Name)
	case *int:
		*field = number[int](c, f.Name)
	case *bool:
		*field = cmp.Or(c.values[f.Name]...) != ""
	case *time.Duration:
		*field = readDuration(c, f.Name)
	case **decision.TimeOfDay:
		if text := c.text(f.Name); text != "" {
			*field = new(timeOfDay(c, message.FieldName(f.Name), text))
		}
	case *decision.Date:
		*field = c.date(f.Name)
	case *[]decision.DateRange:
		*field = readRanges(c, f.Name)
	case *decision.Questions:
		*field = readQuestions(c, f.Name)
	case *time.Time:
		*field = c.time(f.Name).UTC()
	default:
		return false
	}
	return f.Type != schema.Internal
}

func readIDs(c *call, f *schema.Field) (ids []string) {
	for _, text := range c.values[f.Name] {
		if text == "" {
			continue
		}
		if f.TargetKind().Numbered() {
			text = decision.NumberRef(f.Target, parseNumber[int64](c, f.Name, strings.TrimSpace(text))).ID
		}
		ids = append(ids, text)
	}
	return ids
}

func readDuration(c *call, name string) time.Duration {
	text := c.text(name)
	d, err := time.ParseDuration(strings.ReplaceAll(text, " ", ""))
	if err != nil && text != "" {
		c.reject("%s: %q is not a duration (write it as 45m, 8h or 1h30m)", message.FieldName(name), text)
	}
	return d
}
