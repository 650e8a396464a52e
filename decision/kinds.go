package decision

// Kind names one of the lists of a [Policy].
type Kind string

// The kinds of record.
const (
	KindSite        Kind = "site"
	KindSchedule    Kind = "schedule"
	KindGroup       Kind = "group"
	KindDoorGroup   Kind = "door_group"
	KindKeyGroup    Kind = "key_group"
	KindDoor        Kind = "door"
	KindKey         Kind = "key"
	KindPerson      Kind = "person"
	KindRule        Kind = "rule"
	KindBlock       Kind = "block"
	KindKeyConflict Kind = "key_conflict"
	KindReservation Kind = "reservation"
	KindLockdown    Kind = "lockdown"
	KindCode        Kind = "code"
	KindVisit       Kind = "visit"

	KindCalendar      Kind = "calendar"
	KindQualification Kind = "qualification"
	KindCabinet       Kind = "cabinet"
)

// records is what an engine holds of a policy, less its people and blocks.
type records struct {
	site         Site
	schedules    table[ScheduleID, Schedule]
	groups       table[GroupID, Group]
	doorGroups   table[GroupID, Group]
	keyGroups    table[GroupID, Group]
	doors        table[DoorID, Door]
	keys         table[KeyID, Key]
	rules        table[RuleID, Rule]
	conflicts    table[KeyConflictID, KeyConflict]
	reservations table[ReservationID, Reservation]
	lockdowns    table[GroupID, Lockdown]
	codes        table[CodeID, Code]
	visits       table[PersonID, Visit]

	calendars      table[CalendarID, Calendar]
	qualifications table[QualificationID, Qualification]
	cabinets       table[string, Cabinet]
}

// kinds is the table of kinds, in the order in which records are encoded. A row
// says where a record has its id, and where a policy and an engine keep the
// records. Everything that handles records of any kind goes through it, and
// refuses a kind that has no row. It is never written to.
var kinds = []anyKind{
	siteKind(),
	plainKind(KindCalendar, func(c *Calendar) *CalendarID { return &c.ID }, Calendar.clone,
		func(p *Policy) *[]Calendar { return &p.Calendars },
		func(e *Engine) *table[CalendarID, Calendar] { return &e.calendars }),
	plainKind(KindQualification, func(q *Qualification) *QualificationID { return &q.ID }, same,
		func(p *Policy) *[]Qualification { return &p.Qualifications },
		func(e *Engine) *table[QualificationID, Qualification] { return &e.qualifications }),
	plainKind(KindSchedule, func(s *Schedule) *ScheduleID { return &s.ID }, Schedule.clone,
		func(p *Policy) *[]Schedule { return &p.Schedules },
		func(e *Engine) *table[ScheduleID, Schedule] { return &e.schedules }),
	plainKind(KindGroup, groupID, same,
		func(p *Policy) *[]Group { return &p.Groups },
		func(e *Engine) *table[GroupID, Group] { return &e.groups }),
	plainKind(KindDoorGroup, groupID, same,
		func(p *Policy) *[]Group { return &p.DoorGroups },
		func(e *Engine) *table[GroupID, Group] { return &e.doorGroups }),
	plainKind(KindKeyGroup, groupID, same,
		func(p *Policy) *[]Group { return &p.KeyGroups },
		func(e *Engine) *table[GroupID, Group] { return &e.keyGroups }),
	plainKind(KindDoor, func(d *Door) *DoorID { return &d.ID }, Door.clone,
		func(p *Policy) *[]Door { return &p.Doors },
		func(e *Engine) *table[DoorID, Door] { return &e.doors }),
	plainKind(KindCabinet, func(c *Cabinet) *string { return &c.ID }, Cabinet.clone,
		func(p *Policy) *[]Cabinet { return &p.Cabinets },
		func(e *Engine) *table[string, Cabinet] { return &e.cabinets }),
	plainKind(KindKey, func(k *Key) *KeyID { return &k.ID }, Key.clone,
		func(p *Policy) *[]Key { return &p.Keys },
		func(e *Engine) *table[KeyID, Key] { return &e.keys }),
	packedKind(KindPerson, func(p *Person) *PersonID { return &p.ID },
		func(p Person) packedPerson { return pack(&p) }, packedPerson.unpack,
		func(p *Policy) *[]Person { return &p.People },
		func(e *Engine) *table[PersonID, packedPerson] { return &e.people }),
	plainKind(KindRule, func(r *Rule) *RuleID { return &r.ID }, same,
		func(p *Policy) *[]Rule { return &p.Rules },
		func(e *Engine) *table[RuleID, Rule] { return &e.rules }),
	plainKind(KindBlock, func(b *Block) *Badge { return &b.Badge }, same,
		func(p *Policy) *[]Block { return &p.Blocks },
		func(e *Engine) *table[Badge, Block] { return &e.blocks }),
	plainKind(KindKeyConflict, func(c *KeyConflict) *KeyConflictID { return &c.ID }, KeyConflict.clone,
		func(p *Policy) *[]KeyConflict { return &p.KeyConflicts },
		func(e *Engine) *table[KeyConflictID, KeyConflict] { return &e.conflicts }),
	plainKind(KindReservation, func(r *Reservation) *ReservationID { return &r.ID }, same,
		func(p *Policy) *[]Reservation { return &p.Reservations },
		func(e *Engine) *table[ReservationID, Reservation] { return &e.reservations }),
	plainKind(KindLockdown, func(l *Lockdown) *GroupID { return &l.DoorGroup }, Lockdown.clone,
		func(p *Policy) *[]Lockdown { return &p.Lockdowns },
		func(e *Engine) *table[GroupID, Lockdown] { return &e.lockdowns }),
	plainKind(KindCode, func(c *Code) *CodeID { return &c.ID }, same,
		func(p *Policy) *[]Code { return &p.Codes },
		func(e *Engine) *table[CodeID, Code] { return &e.codes }),
	plainKind(KindVisit, func(v *Visit) *PersonID { return &v.Person }, Visit.clone,
		func(p *Policy) *[]Visit { return &p.Visits },
		func(e *Engine) *table[PersonID, Visit] { return &e.visits }),
}

func groupID(g *Group) *GroupID { return &g.ID }

// same is the clone of a record that points to nothing.
func same[R any](record R) R { return record }
