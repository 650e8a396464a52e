package directory

import (
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/server/source"
)

// list returns what was read as a source's list. now is on the site's clock.
func (l *listing) list(d *config.Directory, now time.Time) source.List {
	list := source.List{Source: d.Name, Kind: source.LDAP, Missing: source.Disable, CutShort: l.cutShort}
	for _, g := range l.groups {
		list.Groups = append(list.Groups, source.Group{ExternalID: g.id, Name: source.GroupName(g.name)})
	}
	for _, e := range l.unreadable {
		list.Faults = append(list.Faults, reason.New("directory_unreadable_entry", reason.Detail("name", e.name), reason.Text("attribute", e.attribute)))
	}
	for i := range l.people {
		p := &l.people[i]
		supplied := source.Person{ExternalID: p.id, Fields: source.Fields{
			Name: &p.name, Phone: &p.phone, StaffNumber: &p.staffNumber, Groups: &p.groups,
			Disabled: new(!p.usableAt(now)), ValidUntil: new(p.lastDay(now.Location())),
		}}
		supplied.SetEmail(p.email)
		supplied.SetBadges(p.badges, d.BadgeFormat)
		list.People = append(list.People, supplied)
	}
	return list
}

func (s status) usableAt(now time.Time) bool {
	return !s.disabled && !now.Before(s.from) && (s.until.IsZero() || now.Before(s.until))
}

// lastDay lets a gateway end access by itself, even one that is offline or too old to
// know times of day. The first run after the exact time disables the person as well.
func (s status) lastDay(site *time.Location) decision.Bound {
	const lastYear = 9998
	if s.until.IsZero() || s.until.Year() > lastYear {
		return decision.Bound{}
	}
	return decision.BoundOn(decision.DateOf(s.until.Add(-time.Nanosecond).In(site)))
}
