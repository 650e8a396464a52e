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
//
// The "gateway" tag of each list and each field says which gateways get it, and
// how new they must be. Package sync/capability defines it.
type Policy struct {
	Site         *Site         `gateway:"1"`
	Schedules    []Schedule    `gateway:"1"`
	Groups       []Group       `gateway:"1"`
	DoorGroups   []Group       `gateway:"1"`
	KeyGroups    []Group       `gateway:"1"`
	Doors        []Door        `gateway:"1"`
	Keys         []Key         `gateway:"1"`
	People       []Person      `gateway:"1"`
	Rules        []Rule        `gateway:"1"`
	Blocks       []Block       `gateway:"1"`
	KeyConflicts []KeyConflict `gateway:"1"`
	Reservations []Reservation `gateway:"1"`
	Lockdowns    []Lockdown    `gateway:"1"`
	Codes        []Code        `gateway:"3,grants"`
	Visits       []Visit       `gateway:"none"`
	// Calendars and qualifications limit only through the fields that refer to them.
	Calendars      []Calendar      `gateway:"3,grants"`
	Qualifications []Qualification `gateway:"3,grants"`
	Cabinets       []Cabinet       `gateway:"5,grants"`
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
	Timezone string `json:"timezone,omitempty" gateway:"1"`
	// Resolution is [Nearest] when empty.
	Resolution Resolution `json:"resolution,omitempty" gateway:"1"`
	// KeyLimit is how many keys a person without a limit of their own may
	// hold at once. Zero means any number.
	KeyLimit int `json:"key_limit,omitempty" gateway:"1"`
	// OverdueBlocks refuses a new key to anyone who holds an overdue one.
	OverdueBlocks bool `json:"overdue_blocks,omitempty" gateway:"1"`
	// LockdownExempt lists the groups whose members, direct or inherited,
	// keep their access in every lockdown.
	LockdownExempt []GroupID `json:"lockdown_exempt,omitempty" gateway:"1"`
	// CollectWithin is how long after its start a reservation lapses. See [Engine.KeptUntil].
	CollectWithin time.Duration `json:"collect_within,omitempty" gateway:"4,grants"`
	// ReservationLength and ReservationLimit are how long, and how many, the reservations
	// may be that people make for themselves. Zero means the default.
	ReservationLength time.Duration `json:"reservation_length,omitempty" gateway:"none"`
	ReservationLimit  int           `json:"reservation_limit,omitempty" gateway:"none"`
	// ExtensionLength is by how much holders may extend their own loan at a time. Zero leaves
	// that to the desk. ExtensionLimit is how often, and zero means once.
	ExtensionLength time.Duration `json:"extension_length,omitempty" gateway:"none"`
	ExtensionLimit  int           `json:"extension_limit,omitempty" gateway:"none"`
	// Language is a tag such as "de", for people who have none. Empty means English.
	Language string `json:"language,omitempty" gateway:"optional"`
}

// Group is a node in one of three trees: people, doors or keys.
type Group struct {
	ID     GroupID `json:"id" gateway:"1"`
	Name   string  `json:"name" gateway:"1"`
	Parent GroupID `json:"parent,omitempty" gateway:"1"`
	// Requires is what a person must hold for any door or key in or below the group.
	Requires Requirements `json:"requires,omitzero" gateway:"3,limits"`
	// Pool says that any key in or below a key group serves as well as another.
	Pool bool `json:"pool,omitempty" gateway:"4,grants"`
	// AskOnReturn is asked of whoever returns a key in or below a key group.
	AskOnReturn Questions `json:"ask_on_return,omitzero" gateway:"4,grants"`
	// LookedAfterBy is the group of people who can still take a key in or below a key
	// group while it is out of service, and who are told of that.
	LookedAfterBy GroupID `json:"looked_after_by,omitempty" gateway:"4,grants"`
}

// Door is something that a reader guards. A gateway's configuration ties it to
// hardware by its name.
type Door struct {
	ID       DoorID    `json:"id" gateway:"1"`
	Name     string    `json:"name" gateway:"1"`
	Location string    `json:"location,omitempty" gateway:"1"`
	Groups   []GroupID `json:"groups,omitempty" gateway:"1"`
}

// Key is a physical key. One without a cabinet is issued at the desk. Its Cabinet is a [Cabinet.ID].
type Key struct {
	ID       KeyID     `json:"id" gateway:"1"`
	Label    string    `json:"label,omitempty" gateway:"1"`
	Category string    `json:"category,omitempty" gateway:"1"`
	Groups   []GroupID `json:"groups,omitempty" gateway:"1"`
	Cabinet  string    `json:"cabinet,omitempty" gateway:"1"`
	Slot     int       `json:"slot,omitempty" gateway:"1"`
	// Tag is the id, in upper-case hex, that a tagged slot reads from the key.
	Tag string `json:"tag,omitempty" gateway:"1"`
	// DueAfter and DueAt give a loan its due time: so long after it starts, or
	// when the site's clock next shows that time. With both, the earlier counts.
	DueAfter time.Duration `json:"due_after,omitempty" gateway:"1"`
	DueAt    *TimeOfDay    `json:"due_at,omitempty" gateway:"1"`
	// PeopleNeeded is how many different authorised people, the taker
	// included, must badge to release the key: at most 3. Zero means one.
	PeopleNeeded int `json:"people_needed,omitempty" gateway:"1"`
	// OutOfService is why the key is not lent. It is empty for a key in service.
	OutOfService string `json:"out_of_service,omitempty" gateway:"4,denies"`
	// ServiceAsOf is up to when OutOfService accounts for the faults that cabinets
	// report. The server alone sets it.
	ServiceAsOf time.Time `json:"service_as_of,omitzero" gateway:"optional"`
	// Number is what the copies of one key share, and Copy tells them apart.
	Number string `json:"number,omitempty" gateway:"none"`
	Copy   int    `json:"copy,omitempty" gateway:"none"`
	// Opens lists the doors whose locks the key fits. [Key.Doors] adds those of Contains.
	Opens []DoorID `json:"opens,omitempty" gateway:"none"`
	// Contains makes the key a ring.
	Contains []RingKey `json:"contains,omitempty" gateway:"none"`
}

// Person is a cardholder, or someone who borrows keys at the desk.
type Person struct {
	ID       PersonID  `json:"id" gateway:"1"`
	Name     string    `json:"name" gateway:"1"`
	Email    string    `json:"email,omitempty" gateway:"none"`
	Groups   []GroupID `json:"groups,omitempty" gateway:"1"`
	Badges   []Badge   `json:"badges,omitempty" gateway:"1"`
	Disabled bool      `json:"disabled,omitempty" gateway:"1"`
	// ValidFrom and ValidUntil are days in the site's zone. Both count.
	ValidFrom  Date `json:"valid_from,omitzero" gateway:"1"`
	ValidUntil Date `json:"valid_until,omitzero" gateway:"1"`
	// ValidFromTime and ValidUntilTime cut those days short. [Person.Validity] joins the four.
	ValidFromTime  *TimeOfDay `json:"valid_from_time,omitempty" gateway:"3,limits"`
	ValidUntilTime *TimeOfDay `json:"valid_until_time,omitempty" gateway:"3,limits"`
	// Memberships are beside Groups, which do not end.
	Memberships    []Membership        `json:"memberships,omitempty" gateway:"3,groups"`
	Qualifications []HeldQualification `json:"qualifications,omitempty" gateway:"3,grants"`
	// KeyLimit replaces the site's limit when it is not zero.
	KeyLimit int `json:"key_limit,omitempty" gateway:"1"`
	// ExtraTime gives the person each door's longer unlock time.
	ExtraTime bool    `json:"extra_time,omitempty" gateway:"1"`
	PIN       PINHash `json:"pin,omitempty" gateway:"1"`
	DuressPIN PINHash `json:"duress_pin,omitempty" gateway:"1"`
	// Phone is free text. StaffNumber is the number by which the organisation
	// knows the person; it is text, so leading zeros count.
	Phone       string `json:"phone,omitempty" gateway:"none"`
	StaffNumber string `json:"staff_number,omitempty" gateway:"none"`
	// Language is a tag such as "de". See [Engine.Language].
	Language string `json:"language,omitempty" gateway:"optional"`
}

// Effect is what a [Rule] says.
type Effect string

// The effects.
const (
	Allow Effect = "allow"
	Deny  Effect = "deny"
)

// Rule allows or denies one door group, key group, door or key to one group or
// person. Outside its schedule and its dates, if it has any, it does not exist.
type Rule struct {
	ID        RuleID     `json:"id" gateway:"1"`
	Effect    Effect     `json:"effect" gateway:"1"`
	Group     GroupID    `json:"group,omitempty" gateway:"1"`
	Person    PersonID   `json:"person,omitempty" gateway:"1"`
	DoorGroup GroupID    `json:"door_group,omitempty" gateway:"1"`
	KeyGroup  GroupID    `json:"key_group,omitempty" gateway:"1"`
	Schedule  ScheduleID `json:"schedule,omitempty" gateway:"1"`
	// A Door or a Key counts as a group of its own, below each of its groups.
	Door       DoorID `json:"door,omitempty" gateway:"3,door"`
	Key        KeyID  `json:"key,omitempty" gateway:"3,key"`
	ValidFrom  Bound  `json:"valid_from,omitzero" gateway:"3,limits"`
	ValidUntil Bound  `json:"valid_until,omitzero" gateway:"3,limits"`
}

// Schedule is a weekly pattern on the site's clock, less the excepted dates.
type Schedule struct {
	ID     ScheduleID `json:"id" gateway:"1"`
	Name   string     `json:"name" gateway:"1"`
	Weekly []Period   `json:"weekly,omitempty" gateway:"1"`
	// Except lists the dates on which no period starts.
	Except []Date `json:"except,omitempty" gateway:"1"`
	// ExceptCalendars adds the days of some calendars to Except.
	ExceptCalendars []CalendarID `json:"except_calendars,omitempty" gateway:"3,limits"`
	// CalendarHours replaces Weekly on days that are not excepted. On a day that is
	// in several of the calendars, the first counts.
	CalendarHours []CalendarHours `json:"calendar_hours,omitempty" gateway:"3,limits"`
}

// Period runs from From up to, not including, To. When To is not after From,
// it ends on the following day.
type Period struct {
	// Days are the days on which the period starts.
	Days []time.Weekday `json:"days" gateway:"1"`
	From TimeOfDay      `json:"from" gateway:"1"`
	To   TimeOfDay      `json:"to" gateway:"1"`
}

// Block bars a badge, whoever owns it. It is a record of its own so that
// editing or re-importing the owner cannot lift it.
type Block struct {
	Badge  Badge  `json:"badge" gateway:"1"`
	Reason string `json:"reason,omitempty" gateway:"1"`
}

// KeyConflict names keys of which one person may hold only one at a time.
type KeyConflict struct {
	ID   KeyConflictID `json:"id" gateway:"1"`
	Name string        `json:"name" gateway:"1"`
	Keys []KeyID       `json:"keys" gateway:"1"`
}

// Reservation keeps a key for one person from From up to, not including,
// Until. Reservations of one key never overlap.
type Reservation struct {
	ID     ReservationID `json:"id" gateway:"1"`
	Key    KeyID         `json:"key" gateway:"1"`
	Person PersonID      `json:"person" gateway:"1"`
	From   time.Time     `json:"from" gateway:"1"`
	Until  time.Time     `json:"until" gateway:"1"`
	// Pool, if set, is the key group of which any key will do. Key is then the one
	// that is set aside, which is all that an older gateway needs to know.
	Pool GroupID `json:"pool,omitempty" gateway:"optional"`
	// Series is the same for the reservations that were made as one weekly series.
	Series string `json:"series,omitempty" gateway:"none"`
}

// Lockdown is the latest deliberate act for one door group's subtree or, when
// DoorGroup is zero, for every door and key of the site. A lifted lockdown
// stays as a record, so that a gateway can order the lift against its own acts.
type Lockdown struct {
	DoorGroup GroupID `json:"door_group,omitempty" gateway:"1"`
	Active    bool    `json:"active,omitempty" gateway:"1"`
	// Exempt adds to [Site.LockdownExempt].
	Exempt []GroupID `json:"exempt,omitempty" gateway:"1"`
	Reason string    `json:"reason,omitempty" gateway:"1"`
	Time   time.Time `json:"time,omitzero" gateway:"1"`
}
