package policyfile

import (
	"cmp"
	"iter"
	"time"

	"github.com/keyward-project/keyward/decision"
)

// Describe returns the document that imports as the engine's policy. It leaves
// out PINs, which are secret, and lifted lockdowns. It mentions empty lists of
// groups and badges, so that importing it later takes back what was added since.
func Describe(e *decision.Engine) *Document {
	d, site := describer{e}, e.Site()
	doc := &Document{
		Version: Version,
		Site: Site{
			Timezone:       new(cmp.Or(site.Timezone, "UTC")),
			Resolution:     new(string(cmp.Or(site.Resolution, decision.Nearest))),
			KeyLimit:       given(site.KeyLimit),
			OverdueBlocks:  given(site.OverdueBlocks),
			LockdownExempt: d.refs(decision.KindGroup, site.LockdownExempt),
		},
		Schedules:    collect(e.Schedules(), e.Count(decision.KindSchedule), schedule),
		Groups:       d.groups(decision.KindGroup),
		DoorGroups:   d.groups(decision.KindDoorGroup),
		KeyGroups:    d.groups(decision.KindKeyGroup),
		Doors:        collect(e.Doors(), e.Count(decision.KindDoor), d.door),
		Keys:         collect(e.Keys(), e.Count(decision.KindKey), d.key),
		People:       collect(e.People(), e.Count(decision.KindPerson), d.person),
		Rules:        collect(e.Rules(), e.Count(decision.KindRule), d.rule),
		KeyConflicts: collect(e.KeyConflicts(), e.Count(decision.KindKeyConflict), keyConflict),
		Reservations: collect(e.Reservations(), e.Count(decision.KindReservation), reservation),
		Blocks:       collect(e.Blocks(), e.Count(decision.KindBlock), block),
	}
	for l := range e.Lockdowns() {
		if l.Active {
			doc.Lockdowns = append(doc.Lockdowns, d.lockdown(l))
		}
	}
	return doc
}

// collect never returns nil: an empty list says that there are none.
func collect[R, E any](records iter.Seq[R], count int, describe func(R) E) []E {
	entries := make([]E, 0, count)
	for record := range records {
		entries = append(entries, describe(record))
	}
	return entries
}

// given leaves a zero value unmentioned.
func given[T comparable](value T) *T {
	var zero T
	if value == zero {
		return nil
	}
	return new(value)
}

func named[ID ~int64](id ID, name string) Named {
	return Named{Entry: Entry{ID: int64(id)}, Name: given(name)}
}

func texts[T ~string](list []T) []string {
	out := []string{}
	for _, item := range list {
		out = append(out, string(item))
	}
	return out
}

type describer struct{ engine *decision.Engine }

func (d describer) ref(kind decision.Kind, id decision.GroupID) Ref {
	group, _ := d.engine.Group(kind, id)
	return Ref{ID: int64(id), Name: group.Name}
}

func (d describer) refs(kind decision.Kind, ids []decision.GroupID) []Ref {
	refs := []Ref{}
	for _, id := range ids {
		refs = append(refs, d.ref(kind, id))
	}
	return refs
}

func (d describer) groups(kind decision.Kind) []Group {
	return collect(d.engine.Groups(kind), d.engine.Count(kind), func(g decision.Group) Group {
		return Group{Named: named(g.ID, g.Name), Parent: given(d.ref(kind, g.Parent))}
	})
}

func schedule(s decision.Schedule) Schedule {
	out := Schedule{Named: named(s.ID, s.Name), Except: s.Except}
	for _, p := range s.Weekly {
		period := Period{From: &p.From, To: &p.To}
		for _, day := range p.Days {
			period.Days = append(period.Days, Days{day, day})
		}
		out.Weekly = append(out.Weekly, period)
	}
	return out
}

func (d describer) door(door decision.Door) Door {
	return Door{Named: named(door.ID, door.Name), Location: given(door.Location), Groups: d.refs(decision.KindDoorGroup, door.Groups)}
}

func (d describer) key(k decision.Key) Key {
	key := Key{
		ID: string(k.ID), Label: given(k.Label), Category: given(k.Category),
		Groups: d.refs(decision.KindKeyGroup, k.Groups), Cabinet: given(k.Cabinet), Slot: given(k.Slot),
		Tag: given(k.Tag), DueAfter: given(k.DueAfter), PeopleNeeded: given(k.PeopleNeeded),
	}
	if k.DueAt != nil {
		key.DueAt = new(k.DueAt.String())
	}
	return key
}

func (d describer) person(p decision.Person) Person {
	return Person{
		Named: named(p.ID, p.Name), Email: given(p.Email), Groups: d.refs(decision.KindGroup, p.Groups),
		Badges: texts(p.Badges), Disabled: given(p.Disabled), ValidFrom: given(p.ValidFrom),
		ValidUntil: given(p.ValidUntil), KeyLimit: given(p.KeyLimit), ExtraTime: given(p.ExtraTime),
	}
}

func (d describer) rule(r decision.Rule) Rule {
	hours, _ := d.engine.Schedule(r.Schedule)
	return Rule{
		Entry: Entry{ID: int64(r.ID)}, Effect: string(r.Effect),
		Group: d.ref(decision.KindGroup, r.Group), Person: Ref{ID: int64(r.Person)},
		DoorGroup: d.ref(decision.KindDoorGroup, r.DoorGroup), KeyGroup: d.ref(decision.KindKeyGroup, r.KeyGroup),
		Schedule: Ref{ID: int64(r.Schedule), Name: hours.Name},
	}
}

func keyConflict(c decision.KeyConflict) KeyConflict {
	return KeyConflict{Named: named(c.ID, c.Name), Keys: texts(c.Keys)}
}

func reservation(r decision.Reservation) Reservation {
	return Reservation{
		Entry: Entry{ID: int64(r.ID)}, Key: string(r.Key), Person: Ref{ID: int64(r.Person)},
		From: Instant(r.From), Until: Instant(r.Until),
	}
}

func block(b decision.Block) Block { return Block{Badge: string(b.Badge), Reason: given(b.Reason)} }

func (d describer) lockdown(l decision.Lockdown) Lockdown {
	return Lockdown{
		DoorGroup: d.ref(decision.KindDoorGroup, l.DoorGroup), Exempt: d.refs(decision.KindGroup, l.Exempt),
		Reason: given(l.Reason), Time: Instant(l.Time.In(time.UTC)),
	}
}
