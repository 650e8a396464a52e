// Package policyfile reads and writes the policy file, in YAML or JSON.
//
// Its [Document] is what any import says, whatever the format: records that
// refer to each other by name, each with its place in the source. Package schema
// gives its lists and their keys. A field or list that the source does not mention
// differs from an empty one. Package transfer gives a document its meaning.
package policyfile

import (
	"math/bits"
	"slices"
	"strconv"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/yamlfile"
)

// Version is the newest version of the file's format.
const Version = 1

// Document is the content of a policy file or of a set of tables.
type Document struct {
	Version int
	// Site holds the site's settings. Its place is that of the document.
	Site Entry
	// Lists is nil for a kind that the source does not mention.
	Lists map[decision.Kind][]Entry

	// The rest comes only from tables. Links go by the list that they add to.
	Links map[*schema.Field][]Link
	// DoorAllows and DoorDenies are rules from tables that cannot hold every
	// kind of rule, and so cannot speak for the other kinds.
	DoorAllows, DoorDenies []Entry
	// ImpliedGroups says that naming a group in a person's list is enough to
	// create it, as in a plain list of people.
	ImpliedGroups bool
	// WholeGroupNames holds those of such names in which a comma separates nothing.
	WholeGroupNames map[string]bool
	// Tabular says that the entries are rows, which another system may have written.
	Tabular bool
}

// NewDocument returns a document that mentions nothing. Errors call it name.
func NewDocument(name string) *Document {
	return &Document{
		Site:  Entry{At: yamlfile.Position{File: name}},
		Lists: map[decision.Kind][]Entry{}, Links: map[*schema.Field][]Link{},
	}
}

// listedKinds returns the kinds that have a list, which is all but the site and the secret ones.
func listedKinds() []*schema.Kind {
	return slices.DeleteFunc(schema.All(), func(k *schema.Kind) bool { return k == schema.Site.Kind || k.Secret })
}

// Entry is what a source says of one record: a value for each field that it
// mentions. The value's Go type follows from the field's [schema.Type]:
//
//	Serial                                     int64
//	Text, Hex, Choice, TimeOfDay, Badge, PIN   string, and a PIN is in the clear
//	Badges                                     []string
//	Reference, References                      Ref, []Ref
//	Instant, Periods                           Instant, []Period
//	Terms, CalendarHours                       []Term, []CalendarHours
//	Questions, RingKeys                        []Question, []RingKey
//	any other                                  as in the record
type Entry struct {
	At yamlfile.Position
	// mentioned has a bit for each field that has a value. A source may hold a
	// million entries, so values has no room for the others.
	mentioned uint64
	values    []any
}

// Grow makes room for n more values.
func (e *Entry) Grow(n int) { e.values = append(make([]any, 0, len(e.values)+n), e.values...) }

func (e *Entry) find(f *schema.Field) (index int, ok bool) {
	bit := uint64(1) << f.Index
	return bits.OnesCount64(e.mentioned & (bit - 1)), e.mentioned&bit != 0
}

// Get returns a field's value, or nil if the entry does not mention it.
func (e *Entry) Get(f *schema.Field) any {
	if i, ok := e.find(f); ok {
		return e.values[i]
	}
	return nil
}

// Set gives a field a value.
func (e *Entry) Set(f *schema.Field, value any) {
	if i, ok := e.find(f); ok {
		e.values[i] = value
	} else {
		e.values, e.mentioned = slices.Insert(e.values, i, value), e.mentioned|1<<f.Index
	}
}

// Value is [Entry.Get] with the value's type. It is zero if the field is not mentioned.
func Value[T any](e *Entry, f *schema.Field) T {
	value := e.Get(f)
	if value == nil {
		return *new(T)
	}
	return value.(T)
}

// Ref points to a record by ID or, where that is zero, by name. The name of a key
// is its id. The zero Ref points to nothing.
type Ref struct {
	ID   int64
	Name string
}

// UnmarshalText reads a name.
func (r *Ref) UnmarshalText(text []byte) error {
	*r = Ref{Name: string(text)}
	return nil
}

// String returns the name or, without one, the id.
func (r Ref) String() string {
	if r.Name == "" && r.ID != 0 {
		return strconv.FormatInt(r.ID, 10)
	}
	return r.Name
}

// Link gives Owner, which is a person, door or key, one more group, badge or qualification.
type Link struct {
	At          yamlfile.Position
	Owner, Item Ref
	// Dates is for a person's groups and qualifications.
	Dates
}

// Period describes a [decision.Period].
type Period struct {
	At   yamlfile.Position
	Days []Days              `yaml:"days"`
	From *decision.TimeOfDay `yaml:"from"`
	To   *decision.TimeOfDay `yaml:"to"`
}
