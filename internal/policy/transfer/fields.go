package transfer

import (
	"cmp"
	"errors"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/policy/policyfile"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/yamlfile"
)

// maxListItems stops a list that the engine would refuse anyway, before
// comparing its items takes long.
const maxListItems = 10_000

var errLongList = locale.Errorf("the list is longer than 10,000 items")

// setFields changes the fields that an entry mentions, other than the id.
func (m *merger) setFields(kind *schema.Kind, record any, e *policyfile.Entry) error {
	for _, f := range kind.Fields {
		if f.Index == 0 && kind != schema.Site.Kind {
			continue
		}
		if err := m.setField(f, record, e); err != nil {
			return err
		}
	}
	return nil
}

// setField changes a field if the entry mentions it. Another spelling of the
// stored value is no change.
func (m *merger) setField(f *schema.Field, record any, e *policyfile.Entry) error {
	given := e.Get(f)
	if given == nil {
		return nil
	}
	err := m.setValue(f, record, given)
	if _, placed := errors.AsType[*yamlfile.Error](err); err == nil || placed {
		return err
	}
	return e.At.Errorf(f.Name, "%w", err)
}

func (m *merger) setValue(f *schema.Field, record, given any) (err error) {
	if list := reflect.ValueOf(given); list.Kind() == reflect.Slice && list.Len() > maxListItems {
		return errLongList
	}
	switch field := f.Pointer(record); f.Type {
	case schema.Text, schema.Hex:
		return setTextOrLanguage(f, record, given.(string))
	case schema.Choice:
		return setChoice(f, record, given.(string))
	case schema.Number, schema.Bool, schema.Duration, schema.Date, schema.Bound:
		reflect.ValueOf(field).Elem().Set(reflect.ValueOf(given))
		if f.Clock != nil {
			f.Clock.Clear(record) // it comes after its date, if the entry has it
		}
	case schema.DateRanges:
		*field.(*[]decision.DateRange) = append([]decision.DateRange(nil), given.([]decision.DateRange)...)
	case schema.Terms:
		return m.setTerms(f, record, given.([]policyfile.Term))
	case schema.CalendarHours:
		*field.(*[]decision.CalendarHours), err = m.calendarHours(given.([]policyfile.CalendarHours))
	case schema.Questions:
		*field.(*decision.Questions) = questions(given.([]policyfile.Question))
	case schema.RingKeys:
		*field.(*[]decision.RingKey), err = m.ringKeys(given.([]policyfile.RingKey))
	case schema.Dates:
		*field.(*[]decision.Date) = append([]decision.Date(nil), given.([]decision.Date)...)
	case schema.TimeOfDay:
		*field.(**decision.TimeOfDay), err = parseTimeOfDay(given.(string))
	case schema.Instant:
		if stored, t := field.(*time.Time), time.Time(given.(policyfile.Instant)); !stored.Equal(t) {
			*stored = t.UTC()
		}
	case schema.Periods:
		*field.(*[]decision.Period), err = periods(given.([]policyfile.Period))
	case schema.Badge:
		*field.(*decision.Badge), err = decision.ParseBadge(given.(string))
	case schema.Badges:
		return setBadges(f, record, given.([]string))
	case schema.PIN:
		return setPIN(field.(*decision.PINHash), given.(string))
	case schema.Reference:
		id, err := m.ledgers[f.Target].resolveField(given.(policyfile.Ref))
		f.SetIDs(record, id)
		return err
	case schema.References:
		return m.setRefs(f, record, given.([]policyfile.Ref))
	default:
		return locale.Errorf("an import cannot set this")
	}
	return err
}

func setTextOrLanguage(f *schema.Field, record any, given string) (err error) {
	if f.Name == schema.LanguageField {
		*f.Pointer(record).(*string), err = schema.ParseLanguage(clean(given))
		return err
	}
	setText(f, record, given)
	return nil
}

func setText(f *schema.Field, record any, given string) {
	field := f.Pointer(record).(*string)
	if given = f.Normal(clean(given)); cmp.Or(clean(*field), f.Default) != cmp.Or(given, f.Default) {
		*field = given
	}
}

func setChoice(f *schema.Field, record any, given string) error {
	choice := fold(given)
	if choice != "" && !slices.Contains(f.Choices, choice) {
		return locale.Errorf("%q is neither %s", given, locale.Func(func(l *locale.Locale) string {
			return strings.Join(f.Choices, " "+l.T("between choices|nor")+" ")
		}))
	}
	setText(f, record, choice)
	return nil
}

func parseTimeOfDay(text string) (*decision.TimeOfDay, error) {
	if text == "" {
		return nil, nil
	}
	t, err := decision.ParseTimeOfDay(text)
	return &t, err
}

func periods(entries []policyfile.Period) (list []decision.Period, err error) {
	for _, e := range entries {
		if len(e.Days) == 0 || e.From == nil || e.To == nil {
			return nil, e.At.Wrap(locale.Errorf(`a period needs "days", "from" and "to"`))
		}
		period := decision.Period{From: *e.From, To: *e.To}
		for _, run := range e.Days {
			for _, day := range run.List() {
				if !slices.Contains(period.Days, day) {
					period.Days = append(period.Days, day)
				}
			}
		}
		list = append(list, period)
	}
	return list, nil
}

func setBadges(f *schema.Field, record any, texts []string) error {
	badges := make([]string, len(texts))
	for i, text := range texts {
		badge, err := decision.ParseBadge(text)
		if err != nil {
			return err
		}
		badges[i] = string(badge)
	}
	f.SetIDs(record, badges...)
	return nil
}

// setPIN keeps a hash that already matches, since a new one would differ in its salt.
func setPIN(hash *decision.PINHash, pin string) (err error) {
	switch {
	case pin == "":
		*hash = ""
	case !hash.Matches(pin):
		*hash, err = decision.HashPIN(pin)
	}
	return err
}

func (m *merger) setRefs(f *schema.Field, record any, refs []policyfile.Ref) (err error) {
	ids := make([]string, len(refs))
	for i, ref := range refs {
		if ref == (policyfile.Ref{}) {
			return locale.Errorf("the list has an empty entry")
		}
		if ids[i], err = m.ledgers[f.Target].resolveField(ref); err != nil {
			return err
		}
	}
	f.SetIDs(record, ids...)
	return nil
}
