// Package policyfile reads and writes the policy file, in YAML or JSON.
//
// Its [Document] is what any import says, whatever the format: records that
// refer to each other by name, each with its place in the source. A nil field
// or list is one that the source does not mention, which differs from an empty
// one. Package transfer gives a document its meaning against a policy.
package policyfile

import (
	"strconv"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/yamlfile"
)

// Version is the newest version of the file's format.
const Version = 1

// Document is the content of a policy file or of a set of tables.
type Document struct {
	Version int `yaml:"version"`
	Site
	Schedules    []Schedule    `yaml:"schedules"`
	Groups       []Group       `yaml:"groups"`
	DoorGroups   []Group       `yaml:"door_groups"`
	Doors        []Door        `yaml:"doors"`
	KeyGroups    []Group       `yaml:"key_groups"`
	Keys         []Key         `yaml:"keys"`
	People       []Person      `yaml:"people"`
	Rules        []Rule        `yaml:"rules"`
	KeyConflicts []KeyConflict `yaml:"key_conflicts"`
	Reservations []Reservation `yaml:"reservations"`
	Blocks       []Block       `yaml:"blocks"`
	Lockdowns    []Lockdown    `yaml:"lockdowns"`

	// The rest comes only from tables. A link adds one item to a record's list.
	PersonLinks, BadgeLinks, DoorLinks, KeyLinks []Link
	// DoorAllows and DoorDenies are rules from tables that cannot hold every
	// kind of rule, and so cannot speak for the other kinds.
	DoorAllows, DoorDenies []Rule
	// ImpliedGroups says that naming a group in a person's list is enough to
	// create it, as in a plain list of people.
	ImpliedGroups bool
}

// Site holds the site's settings.
type Site struct {
	At             yamlfile.Position
	Timezone       *string `yaml:"timezone"`
	Resolution     *string `yaml:"resolution"`
	KeyLimit       *int    `yaml:"key_limit"`
	OverdueBlocks  *bool   `yaml:"overdue_blocks"`
	LockdownExempt []Ref   `yaml:"lockdown_exempt"`
}

// Entry starts each record that has a number. Without an ID the record is
// recognised by its content.
type Entry struct {
	At yamlfile.Position
	ID int64 `yaml:"id"`
}

// Named starts each record that others can refer to by name.
type Named struct {
	Entry
	Name *string `yaml:"name"`
}

// Ref points to a record by ID or, where that is zero, by name. The zero Ref
// points to nothing.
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

// Link gives Owner, which is a person, door or key, one more group or badge.
type Link struct {
	At          yamlfile.Position
	Owner, Item Ref
}

// Schedule describes a [decision.Schedule].
type Schedule struct {
	Named
	Weekly []Period        `yaml:"weekly"`
	Except []decision.Date `yaml:"except"`
}

// Period describes a [decision.Period].
type Period struct {
	At   yamlfile.Position
	Days []Days              `yaml:"days"`
	From *decision.TimeOfDay `yaml:"from"`
	To   *decision.TimeOfDay `yaml:"to"`
}

// Group describes a [decision.Group].
type Group struct {
	Named
	Parent *Ref `yaml:"parent"`
}

// Door describes a [decision.Door].
type Door struct {
	Named
	Location *string `yaml:"location"`
	Groups   []Ref   `yaml:"groups"`
}

// Key describes a [decision.Key].
type Key struct {
	At           yamlfile.Position
	ID           string         `yaml:"id"`
	Label        *string        `yaml:"label"`
	Category     *string        `yaml:"category"`
	Groups       []Ref          `yaml:"groups"`
	Cabinet      *string        `yaml:"cabinet"`
	Slot         *int           `yaml:"slot"`
	Tag          *string        `yaml:"tag"`
	DueAfter     *time.Duration `yaml:"due_after"`
	DueAt        *string        `yaml:"due_at"`
	PeopleNeeded *int           `yaml:"people_needed"`
}

// Person describes a [decision.Person]. The PINs are in the clear, and are
// never written.
type Person struct {
	Named
	Email      *string        `yaml:"email"`
	Groups     []Ref          `yaml:"groups"`
	Badges     []string       `yaml:"badges"`
	Disabled   *bool          `yaml:"disabled"`
	ValidFrom  *decision.Date `yaml:"valid_from"`
	ValidUntil *decision.Date `yaml:"valid_until"`
	KeyLimit   *int           `yaml:"key_limit"`
	ExtraTime  *bool          `yaml:"extra_time"`
	PIN        *string        `yaml:"pin"`
	DuressPIN  *string        `yaml:"duress_pin"`
}

// Rule describes a whole [decision.Rule].
type Rule struct {
	Entry
	Effect    string `yaml:"effect"`
	Group     Ref    `yaml:"group"`
	Person    Ref    `yaml:"person"`
	DoorGroup Ref    `yaml:"door_group"`
	KeyGroup  Ref    `yaml:"key_group"`
	Schedule  Ref    `yaml:"schedule"`
}

// KeyConflict describes a [decision.KeyConflict].
type KeyConflict struct {
	Named
	Keys []string `yaml:"keys"`
}

// Reservation describes a whole [decision.Reservation].
type Reservation struct {
	Entry
	Key    string  `yaml:"key"`
	Person Ref     `yaml:"person"`
	From   Instant `yaml:"from"`
	Until  Instant `yaml:"until"`
}

// Block describes a [decision.Block].
type Block struct {
	At     yamlfile.Position
	Badge  string  `yaml:"badge"`
	Reason *string `yaml:"reason"`
}

// Lockdown describes an active [decision.Lockdown]. A file cannot lift one.
type Lockdown struct {
	At        yamlfile.Position
	DoorGroup Ref     `yaml:"door_group"`
	Exempt    []Ref   `yaml:"exempt"`
	Reason    *string `yaml:"reason"`
	Time      Instant `yaml:"time"`
}
