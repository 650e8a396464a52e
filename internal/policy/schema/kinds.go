package schema

import (
	"time"

	d "github.com/keyward-project/keyward/decision"
)

// kinds is in the order of a policy file.
var kinds = mustCover(d.Kinds(),
	Site.Kind, Calendars.Kind, Schedules.Kind, Qualifications.Kind,
	Groups.Kind, DoorGroups.Kind, Doors.Kind, KeyGroups.Kind, Cabinets.Kind, Keys.Kind, People.Kind,
	Rules.Kind, KeyConflicts.Kind, Reservations.Kind, Blocks.Kind, Lockdowns.Kind, Codes.Kind, Visits.Kind,
)

// Site describes the site's settings, which are one record without an id.
var Site = describe[string](Kind{Name: d.KindSite, List: "settings", Function: "rules", Scope: SiteWide},
	field("timezone", func(s *d.Site) *string { return &s.Timezone }, defaultsTo("UTC")),
	field("resolution", func(s *d.Site) *string { return (*string)(&s.Resolution) }, oneOf("nearest", "flat"), defaultsTo("nearest")),
	field("key_limit", func(s *d.Site) *int { return &s.KeyLimit }),
	field("overdue_blocks", func(s *d.Site) *bool { return &s.OverdueBlocks }),
	references("lockdown_exempt", d.KindGroup, Restrict, func(s *d.Site) *[]d.GroupID { return &s.LockdownExempt }),
	field("collect_within", func(s *d.Site) *time.Duration { return &s.CollectWithin }, occasional),
	field("reservation_length", func(s *d.Site) *time.Duration { return &s.ReservationLength }, occasional),
	field("reservation_limit", func(s *d.Site) *int { return &s.ReservationLimit }, occasional),
	field("extension_length", func(s *d.Site) *time.Duration { return &s.ExtensionLength }, occasional),
	field("extension_limit", func(s *d.Site) *int { return &s.ExtensionLimit }, occasional),
	field(LanguageField, func(s *d.Site) *string { return &s.Language }, occasional),
)

// Calendars describes a [d.Calendar].
var Calendars = describe[d.CalendarID](Kind{Name: d.KindCalendar, List: "calendars", Function: "rules", Scope: SiteWide, Occasional: true},
	serial(func(c *d.Calendar) *d.CalendarID { return &c.ID }),
	field("name", func(c *d.Calendar) *string { return &c.Name }),
	field("dates", func(c *d.Calendar) *[]d.DateRange { return &c.Dates }),
	field("yearly", func(c *d.Calendar) *[]d.DateRange { return &c.Yearly }),
)

// Qualifications describes a [d.Qualification].
var Qualifications = describe[d.QualificationID](
	Kind{Name: d.KindQualification, List: "qualifications", Function: "rules", Scope: SiteWide, Occasional: true},
	serial(func(q *d.Qualification) *d.QualificationID { return &q.ID }),
	field("name", func(q *d.Qualification) *string { return &q.Name }),
)

// Schedules describes a [d.Schedule].
var Schedules = describe[d.ScheduleID](Kind{Name: d.KindSchedule, List: "schedules", Function: "rules", Scope: SiteWide},
	serial(func(s *d.Schedule) *d.ScheduleID { return &s.ID }),
	field("name", func(s *d.Schedule) *string { return &s.Name }),
	field("weekly", func(s *d.Schedule) *[]d.Period { return &s.Weekly }),
	field("except", func(s *d.Schedule) *[]d.Date { return &s.Except }),
	references("except_calendars", d.KindCalendar, Restrict, func(s *d.Schedule) *[]d.CalendarID { return &s.ExceptCalendars }, occasional),
	calendarHours(),
)

// The three trees.
var (
	Groups     = tree(d.KindGroup, "groups", "people")
	DoorGroups = tree(d.KindDoorGroup, "door_groups", "doors")
	KeyGroups  = tree(d.KindKeyGroup, "key_groups", "keys")
)

// TreeOf returns the tree of one of those three kinds. It panics for any other.
func TreeOf(kind d.Kind) Typed[d.GroupID, d.Group] {
	k, _ := Of(kind)
	return Typed[d.GroupID, d.Group]{k, d.AccessorOf[d.GroupID, d.Group](kind)}
}

func tree(kind d.Kind, list, function string) Typed[d.GroupID, d.Group] {
	return describe[d.GroupID](Kind{Name: kind, List: list, Function: function, Scope: Tree},
		serial(func(g *d.Group) *d.GroupID { return &g.ID }),
		field("name", func(g *d.Group) *string { return &g.Name }),
		reference("parent", kind, Restrict, func(g *d.Group) *d.GroupID { return &g.Parent }, places),
		requirements(kind),
		field("pool", func(g *d.Group) *bool { return &g.Pool }, ofKeyGroups(kind)),
		field("ask_on_return", func(g *d.Group) *d.Questions { return &g.AskOnReturn }, ofKeyGroups(kind)),
		maintainers(kind),
	)
}

// Doors describes a [d.Door]. Its name is not harmless: that ties it to a lock.
var Doors = describe[d.DoorID](Kind{Name: d.KindDoor, List: "doors", Function: "doors", Scope: Member},
	serial(func(r *d.Door) *d.DoorID { return &r.ID }),
	field("name", func(r *d.Door) *string { return &r.Name }),
	field("location", func(r *d.Door) *string { return &r.Location }, harmless),
	references("groups", d.KindDoorGroup, Detach, func(r *d.Door) *[]d.GroupID { return &r.Groups }, places),
)

// Cabinets describes a [d.Cabinet]. One may hold the keys of several departments.
var Cabinets = describe[string](Kind{Name: d.KindCabinet, List: "cabinets", Function: "keys", Scope: SiteWide, Occasional: true},
	field("id", func(c *d.Cabinet) *string { return &c.ID }),
	field("name", func(c *d.Cabinet) *string { return &c.Name }),
	field("former", func(c *d.Cabinet) *[]string { return &c.Former }, internal),
)

// Keys describes a [d.Key].
var Keys = describe[d.KeyID](Kind{Name: d.KindKey, List: "keys", Function: "keys", Scope: Member},
	field("id", func(k *d.Key) *string { return (*string)(&k.ID) }),
	field("label", func(k *d.Key) *string { return &k.Label }, harmless),
	field("category", func(k *d.Key) *string { return &k.Category }, harmless),
	references("groups", d.KindKeyGroup, Detach, func(k *d.Key) *[]d.GroupID { return &k.Groups }, places),
	field("cabinet", func(k *d.Key) *string { return &k.Cabinet }),
	field("slot", func(k *d.Key) *int { return &k.Slot }),
	field("tag", func(k *d.Key) *string { return &k.Tag }, upperHex),
	field("due_after", func(k *d.Key) *time.Duration { return &k.DueAfter }),
	field("due_at", func(k *d.Key) **d.TimeOfDay { return &k.DueAt }),
	field("people_needed", func(k *d.Key) *int { return &k.PeopleNeeded }),
	field("out_of_service", func(k *d.Key) *string { return &k.OutOfService }, occasional),
	field("service_as_of", func(k *d.Key) *time.Time { return &k.ServiceAsOf }, internal),
	field("number", func(k *d.Key) *string { return &k.Number }, occasional),
	field("copy", func(k *d.Key) *int { return &k.Copy }, occasional),
	references("opens", d.KindDoor, Detach, func(k *d.Key) *[]d.DoorID { return &k.Opens }, occasional),
	ringKeys(),
)

// People describes a [d.Person]. What is not harmless decides whether, and with
// what, someone passes for the person.
var People = describe[d.PersonID](Kind{Name: d.KindPerson, List: "people", Function: "people", Scope: Member, Personal: true},
	serial(func(p *d.Person) *d.PersonID { return &p.ID }),
	field("name", func(p *d.Person) *string { return &p.Name }, harmless),
	field("email", func(p *d.Person) *string { return &p.Email }, harmless, deniedAs("email")),
	field("phone", func(p *d.Person) *string { return &p.Phone }, harmless, deniedAs("email")),
	field("staff_number", func(p *d.Person) *string { return &p.StaffNumber }, harmless),
	references("groups", d.KindGroup, Detach, func(p *d.Person) *[]d.GroupID { return &p.Groups }, places),
	badges("badges", func(p *d.Person) *[]d.Badge { return &p.Badges }, deniedAs("badges")),
	field("disabled", func(p *d.Person) *bool { return &p.Disabled }),
	field("valid_from", func(p *d.Person) *d.Date { return &p.ValidFrom }),
	field("valid_until", func(p *d.Person) *d.Date { return &p.ValidUntil }),
	field("valid_from_time", func(p *d.Person) **d.TimeOfDay { return &p.ValidFromTime }),
	field("valid_until_time", func(p *d.Person) **d.TimeOfDay { return &p.ValidUntilTime }),
	memberships(),
	heldQualifications(),
	field("key_limit", func(p *d.Person) *int { return &p.KeyLimit }),
	field("extra_time", func(p *d.Person) *bool { return &p.ExtraTime }, harmless),
	field("pin", func(p *d.Person) *d.PINHash { return &p.PIN }),
	field("duress_pin", func(p *d.Person) *d.PINHash { return &p.DuressPIN }),
	field(LanguageField, func(p *d.Person) *string { return &p.Language }, harmless, occasional),
)

// Rules describes a [d.Rule]. An entry with another schedule or other dates replaces
// the rule, where adding one would leave the old times in force.
var Rules = describe[d.RuleID](Kind{Name: d.KindRule, List: "rules", Function: "rules", Scope: Linking},
	serial(func(r *d.Rule) *d.RuleID { return &r.ID }),
	field("effect", func(r *d.Rule) *string { return (*string)(&r.Effect) }, oneOf("allow", "deny")),
	reference("group", d.KindGroup, Cascade, func(r *d.Rule) *d.GroupID { return &r.Group }),
	reference("person", d.KindPerson, Cascade, func(r *d.Rule) *d.PersonID { return &r.Person }),
	reference("door_group", d.KindDoorGroup, Cascade, func(r *d.Rule) *d.GroupID { return &r.DoorGroup }),
	reference("key_group", d.KindKeyGroup, Cascade, func(r *d.Rule) *d.GroupID { return &r.KeyGroup }),
	reference("door", d.KindDoor, Cascade, func(r *d.Rule) *d.DoorID { return &r.Door }),
	reference("key", d.KindKey, Cascade, func(r *d.Rule) *d.KeyID { return &r.Key }),
	reference("schedule", d.KindSchedule, Restrict, func(r *d.Rule) *d.ScheduleID { return &r.Schedule }, adjustable),
	field("valid_from", func(r *d.Rule) *d.Bound { return &r.ValidFrom }, adjustable, occasional),
	field("valid_until", func(r *d.Rule) *d.Bound { return &r.ValidUntil }, adjustable, occasional),
)

// KeyConflicts describes a [d.KeyConflict].
var KeyConflicts = describe[d.KeyConflictID](Kind{Name: d.KindKeyConflict, List: "key_conflicts", Function: "keys", Scope: Linking},
	serial(func(c *d.KeyConflict) *d.KeyConflictID { return &c.ID }),
	field("name", func(c *d.KeyConflict) *string { return &c.Name }),
	references("keys", d.KindKey, CascadeIfAll, func(c *d.KeyConflict) *[]d.KeyID { return &c.Keys }),
)

// Reservations describes a [d.Reservation].
var Reservations = describe[d.ReservationID](Kind{Name: d.KindReservation, List: "reservations", Function: "keys", Scope: Operated},
	serial(func(r *d.Reservation) *d.ReservationID { return &r.ID }),
	reference("key", d.KindKey, Cascade, func(r *d.Reservation) *d.KeyID { return &r.Key }),
	reference("person", d.KindPerson, Cascade, func(r *d.Reservation) *d.PersonID { return &r.Person }),
	field("from", func(r *d.Reservation) *time.Time { return &r.From }),
	field("until", func(r *d.Reservation) *time.Time { return &r.Until }, adjustable),
	reference("pool", d.KindKeyGroup, Detach, func(r *d.Reservation) *d.GroupID { return &r.Pool }, adjustable, occasional),
	field("series", func(r *d.Reservation) *string { return &r.Series }, adjustable, occasional),
)

// Blocks describes a [d.Block].
var Blocks = describe[d.Badge](Kind{Name: d.KindBlock, List: "blocks", Function: "people", Scope: Operated, NeverPruned: true},
	field("badge", func(b *d.Block) *d.Badge { return &b.Badge }, deniedAs("badges")),
	field("reason", func(b *d.Block) *string { return &b.Reason }),
)

// Lockdowns describes a [d.Lockdown]. A file has only active ones, and cannot lift any.
var Lockdowns = describe[d.GroupID](
	Kind{
		Name: d.KindLockdown, List: "lockdowns", Function: "doors", Scope: Operated, NeverPruned: true,
		inactive: func(record any) bool { return !record.(*d.Lockdown).Active },
	},
	reference("door_group", d.KindDoorGroup, CascadeIfInactive, func(l *d.Lockdown) *d.GroupID { return &l.DoorGroup }),
	field("active", func(l *d.Lockdown) *bool { return &l.Active }, internal),
	references("exempt", d.KindGroup, Restrict, func(l *d.Lockdown) *[]d.GroupID { return &l.Exempt }),
	field("reason", func(l *d.Lockdown) *string { return &l.Reason }),
	field("time", func(l *d.Lockdown) *time.Time { return &l.Time }),
)

// Visits describes a [d.Visit]. Files leave out its visitor too: see [WithoutVisitors].
var Visits = describe[d.PersonID](Kind{Name: d.KindVisit, List: "visits", Function: "people", Scope: Operated, NeverPruned: true, Secret: true},
	reference("person", d.KindPerson, Cascade, func(v *d.Visit) *d.PersonID { return &v.Person }),
	reference("host", d.KindPerson, Detach, func(v *d.Visit) *d.PersonID { return &v.Host }),
	references("groups", d.KindGroup, Detach, func(v *d.Visit) *[]d.GroupID { return &v.Groups }),
	field("ended", func(v *d.Visit) *time.Time { return &v.Ended }),
)

// Codes describes a [d.Code].
var Codes = describe[d.CodeID](Kind{Name: d.KindCode, List: "codes", Function: "people", Scope: Operated, NeverPruned: true, Secret: true},
	serial(func(c *d.Code) *d.CodeID { return &c.ID }),
	reference("person", d.KindPerson, Cascade, func(c *d.Code) *d.PersonID { return &c.Person }),
	field("hash", func(c *d.Code) *d.PINHash { return &c.Hash }),
	field("serial", func(c *d.Code) *string { return &c.Serial }, internal),
	field("valid_from", func(c *d.Code) *d.Bound { return &c.ValidFrom }),
	field("valid_until", func(c *d.Code) *d.Bound { return &c.ValidUntil }),
	field("uses", func(c *d.Code) *int { return &c.Uses }),
	field("revoked", func(c *d.Code) *bool { return &c.Revoked }),
)
