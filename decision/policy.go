package decision

import "time"

// Records are named by id. Ids start at 1, so that zero means "none", and the
// id of a deleted record is never given out again.
type (
	// PersonID names a [Person].
	PersonID int64
	// GroupID names a [Group] within its own tree.
	GroupID int64
	// DoorID names a [Door].
	DoorID int64
	// KeyID names a [Key]: the number that the site writes on its tag.
	KeyID string
	// RuleID names a [Rule].
	RuleID int64
	// ScheduleID names a [Schedule].
	ScheduleID int64
	// ReservationID names a [Reservation].
	ReservationID int64
	// KeyConflictID names a [KeyConflict].
	KeyConflictID int64
)

// Policy is a set of records: a site's whole policy, or the part that a
// [Change] adds and replaces. The JSON form of each record is what servers
// store and gateways receive.
type Policy struct {
	Site         *Site
	Schedules    []Schedule
	Groups       []Group
	DoorGroups   []Group
	KeyGroups    []Group
	Doors        []Door
	Keys         []Key
	People       []Person
	Rules        []Rule
	Blocks       []Block
	KeyConflicts []KeyConflict
	Reservations []Reservation
	Lockdowns    []Lockdown
}

// Resolution says how rules at different depths of a tree combine.
type Resolution string

// The resolutions. docs/policy.md defines both.
const (
	Nearest Resolution = "nearest"
	Flat    Resolution = "flat"
)

// Site holds the settings that apply everywhere. The zero value is valid.
type Site struct {
	// Timezone is an IANA name. Empty means UTC.
	Timezone string `json:"timezone,omitempty"`
	// Resolution is [Nearest] when empty.
	Resolution Resolution `json:"resolution,omitempty"`
	// KeyLimit is how many keys a person without a limit of their own may
	// hold at once. Zero means any number.
	KeyLimit int `json:"key_limit,omitempty"`
	// OverdueBlocks refuses a new key to anyone who holds an overdue one.
	OverdueBlocks bool `json:"overdue_blocks,omitempty"`
	// LockdownExempt lists the groups whose members, direct or inherited,
	// keep their access in every lockdown.
	LockdownExempt []GroupID `json:"lockdown_exempt,omitempty"`
}

// Group is a node in one of three trees: people, doors or keys.
type Group struct {
	ID     GroupID `json:"id"`
	Name   string  `json:"name"`
	Parent GroupID `json:"parent,omitempty"`
}

// Door is something that a reader guards. A gateway's configuration ties it to
// hardware by its name.
type Door struct {
	ID       DoorID    `json:"id"`
	Name     string    `json:"name"`
	Location string    `json:"location,omitempty"`
	Groups   []GroupID `json:"groups,omitempty"`
}

// Key is a physical key. One without a cabinet is issued at the desk.
type Key struct {
	ID       KeyID     `json:"id"`
	Label    string    `json:"label,omitempty"`
	Category string    `json:"category,omitempty"`
	Groups   []GroupID `json:"groups,omitempty"`
	Cabinet  string    `json:"cabinet,omitempty"`
	Slot     int       `json:"slot,omitempty"`
	// Tag is the id, in upper-case hex, that a tagged slot reads from the key.
	Tag string `json:"tag,omitempty"`
	// DueAfter and DueAt give a loan its due time: so long after it starts, or
	// when the site's clock next shows that time. With both, the earlier counts.
	DueAfter time.Duration `json:"due_after,omitempty"`
	DueAt    *TimeOfDay    `json:"due_at,omitempty"`
	// PeopleNeeded is how many different authorised people, the taker
	// included, must badge to release the key: at most 3. Zero means one.
	PeopleNeeded int `json:"people_needed,omitempty"`
}

// Person is a cardholder, or someone who borrows keys at the desk.
type Person struct {
	ID       PersonID  `json:"id"`
	Name     string    `json:"name"`
	Email    string    `json:"email,omitempty"`
	Groups   []GroupID `json:"groups,omitempty"`
	Badges   []Badge   `json:"badges,omitempty"`
	Disabled bool      `json:"disabled,omitempty"`
	// ValidFrom and ValidUntil are days in the site's zone. Both count.
	ValidFrom  Date `json:"valid_from,omitzero"`
	ValidUntil Date `json:"valid_until,omitzero"`
	// KeyLimit replaces the site's limit when it is not zero.
	KeyLimit int `json:"key_limit,omitempty"`
	// ExtraTime gives the person each door's longer unlock time.
	ExtraTime bool    `json:"extra_time,omitempty"`
	PIN       PINHash `json:"pin,omitempty"`
	DuressPIN PINHash `json:"duress_pin,omitempty"`
}

// Effect is what a [Rule] says.
type Effect string

// The effects.
const (
	Allow Effect = "allow"
	Deny  Effect = "deny"
)

// Rule allows or denies one door group or key group to one group or person.
// Outside its schedule, if it has one, it does not exist.
type Rule struct {
	ID        RuleID     `json:"id"`
	Effect    Effect     `json:"effect"`
	Group     GroupID    `json:"group,omitempty"`
	Person    PersonID   `json:"person,omitempty"`
	DoorGroup GroupID    `json:"door_group,omitempty"`
	KeyGroup  GroupID    `json:"key_group,omitempty"`
	Schedule  ScheduleID `json:"schedule,omitempty"`
}

// Schedule is a weekly pattern on the site's clock, less the excepted dates.
type Schedule struct {
	ID     ScheduleID `json:"id"`
	Name   string     `json:"name"`
	Weekly []Period   `json:"weekly,omitempty"`
	// Except lists the dates on which no period starts.
	Except []Date `json:"except,omitempty"`
}

// Period runs from From up to, not including, To. When To is not after From,
// it ends on the following day.
type Period struct {
	// Days are the days on which the period starts.
	Days []time.Weekday `json:"days"`
	From TimeOfDay      `json:"from"`
	To   TimeOfDay      `json:"to"`
}

// Block bars a badge, whoever owns it. It is a record of its own so that
// editing or re-importing the owner cannot lift it.
type Block struct {
	Badge  Badge  `json:"badge"`
	Reason string `json:"reason,omitempty"`
}

// KeyConflict names keys of which one person may hold only one at a time.
type KeyConflict struct {
	ID   KeyConflictID `json:"id"`
	Name string        `json:"name"`
	Keys []KeyID       `json:"keys"`
}

// Reservation keeps a key for one person from From up to, not including,
// Until. Reservations of one key never overlap.
type Reservation struct {
	ID     ReservationID `json:"id"`
	Key    KeyID         `json:"key"`
	Person PersonID      `json:"person"`
	From   time.Time     `json:"from"`
	Until  time.Time     `json:"until"`
}

// Lockdown is the latest deliberate act for one door group's subtree or, when
// DoorGroup is zero, for every door and key of the site. A lifted lockdown
// stays as a record, so that a gateway can order the lift against its own acts.
type Lockdown struct {
	DoorGroup GroupID `json:"door_group,omitempty"`
	Active    bool    `json:"active,omitempty"`
	// Exempt adds to [Site.LockdownExempt].
	Exempt []GroupID `json:"exempt,omitempty"`
	Reason string    `json:"reason,omitempty"`
	Time   time.Time `json:"time,omitzero"`
}
