package policyfile

import (
	"cmp"
	"reflect"
	"strconv"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/schema"
)

// Describe returns the document that imports as the engine's policy. It leaves
// out PINs, which are secret, and lifted lockdowns. It mentions empty lists of
// groups and badges, so that importing it later takes back what was added since.
func Describe(e *decision.Engine) *Document {
	doc := NewDocument("")
	doc.Version, doc.Site = Version, describe(e, schema.Site.Kind, new(e.Site()), emptyWritten(e, schema.Site.Kind))
	for _, kind := range listedKinds() {
		if kind.Occasional && e.Count(kind.Name) == 0 {
			continue
		}
		// An empty list says that there are none.
		entries, always := make([]Entry, 0, e.Count(kind.Name)), emptyWritten(e, kind)
		for record := range kind.Stored(e) {
			if !kind.Inactive(record) {
				entries = append(entries, describe(e, kind, record, always))
			}
		}
		doc.Lists[kind.Name] = entries
	}
	return doc
}

// emptyWritten says of each field whether it is written even when it is empty. A
// list that most sites do not use is, once any record has it.
func emptyWritten(e *decision.Engine, kind *schema.Kind) []bool {
	written := make([]bool, len(kind.Fields))
	var occasional []*schema.Field
	for _, f := range kind.Fields {
		if f.Occasional && f.Target != "" && f.Type != schema.Reference {
			occasional = append(occasional, f)
		} else {
			written[f.Index] = f.Type == schema.References || f.Type == schema.Badges || f.Default != ""
		}
	}
	if occasional != nil {
		for record := range kind.Stored(e) {
			for _, f := range occasional {
				written[f.Index] = written[f.Index] || !f.IsZero(record)
			}
		}
	}
	return written
}

func describe(e *decision.Engine, kind *schema.Kind, record any, emptyWritten []bool) (entry Entry) {
	if key, ok := record.(*decision.Key); ok {
		named := *key
		named.Cabinet, record = e.Cabinet(key.Cabinet).Name, &named
	}
	for _, f := range kind.Fields {
		if f.Type != schema.PIN && f.Type != schema.Internal && (emptyWritten[f.Index] || !f.IsZero(record)) {
			entry.Set(f, valueOf(e, f, record))
		}
	}
	return entry
}

// valueOf returns a field of a record as an [Entry] holds it.
func valueOf(e *decision.Engine, f *schema.Field, record any) any {
	switch f.Type {
	case schema.Serial:
		return reflect.ValueOf(f.Pointer(record)).Elem().Int()
	case schema.Badges:
		return f.IDs(record)
	case schema.Reference:
		return refsOf(e, f, record)[0]
	case schema.References:
		return refsOf(e, f, record)
	case schema.Terms:
		return termsOf(e, f, record)
	default:
	}
	switch value := f.Pointer(record).(type) {
	case *string:
		return cmp.Or(*value, f.Default)
	case *decision.Badge:
		return string(*value)
	case **decision.TimeOfDay:
		return (*value).String()
	case *time.Time:
		return Instant(*value)
	case *[]decision.Period:
		return periodsOf(*value)
	case *[]decision.CalendarHours:
		return calendarHoursOf(e, *value)
	case *decision.Questions:
		return questionsOf(*value)
	case *[]decision.RingKey:
		return ringKeysOf(e, *value)
	default:
		return reflect.ValueOf(value).Elem().Interface()
	}
}

// refsOf never returns nil.
func refsOf(e *decision.Engine, f *schema.Field, record any) []Ref {
	target, ids := f.TargetKind(), f.IDs(record)
	refs := make([]Ref, len(ids))
	for i, id := range ids {
		refs[i] = refOf(e, target, id)
	}
	return refs
}

func refOf(e *decision.Engine, target *schema.Kind, id string) (ref Ref) {
	if !target.Numbered() {
		return Ref{Name: id}
	}
	ref.ID, _ = strconv.ParseInt(id, 10, 64) // it has just been formatted
	if name := target.Field("name"); name != nil && !target.Personal {
		if found, ok := target.Find(e, id); ok {
			ref.Name = *name.Pointer(found).(*string)
		}
	}
	return ref
}

func periodsOf(weekly []decision.Period) (periods []Period) {
	for _, p := range weekly {
		period := Period{From: &p.From, To: &p.To}
		for _, day := range p.Days {
			period.Days = append(period.Days, Days{day, day})
		}
		periods = append(periods, period)
	}
	return periods
}
