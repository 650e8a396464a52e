package admin

import (
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// TimedMembership is a [decision.Membership] as the API spells it.
type TimedMembership struct {
	Group      decision.GroupID `json:"group_id"`
	ValidFrom  decision.Bound   `json:"valid_from,omitzero" required:"false" doc:"As 2027-06-30, or 2027-06-30 13:30 on the site's clock."`
	ValidUntil decision.Bound   `json:"valid_until,omitzero" required:"false" doc:"The last day, or the minute at which it ends."`
}

// HeldQualification is a [decision.HeldQualification] as the API spells it.
type HeldQualification struct {
	Qualification decision.QualificationID `json:"qualification_id"`
	ValidFrom     decision.Bound           `json:"valid_from,omitzero" required:"false" doc:"As 2027-06-30, or 2027-06-30 13:30 on the site's clock."`
	ValidUntil    decision.Bound           `json:"valid_until,omitzero" required:"false" doc:"The last day, or the minute at which it ends."`
}

// Validity returns the person's dates together with their times.
func (p Person) Validity() decision.Validity {
	return decision.Person{ValidFrom: p.ValidFrom, ValidFromTime: p.ValidFromTime, ValidUntil: p.ValidUntil, ValidUntilTime: p.ValidUntilTime}.Validity()
}

// SetValidity sets the person's dates and their times.
func (c *PersonChange) SetValidity(v decision.Validity) {
	clock := func(b decision.Bound) *string {
		if t, timed := b.Time(); timed {
			return new(t.String())
		}
		return new("")
	}
	c.ValidFrom, c.ValidFromTime = new(v.From.Date()), clock(v.From)
	c.ValidUntil, c.ValidUntilTime = new(v.Until.Date()), clock(v.Until)
}

func (v view) showTimed(shown *Person, p decision.Person) {
	shown.ValidFromTime, shown.ValidUntilTime = p.ValidFromTime, p.ValidUntilTime
	for _, m := range v.visibleMemberships(p.Memberships) {
		shown.Memberships = append(shown.Memberships, TimedMembership(m))
	}
	for _, held := range p.Qualifications {
		shown.Qualifications = append(shown.Qualifications, HeldQualification(held))
	}
}

// setTimed sets a person's times, memberships and qualifications. Their dates and
// groups are set already.
func (d *draft) setTimed(p *decision.Person, c PersonChange) (err error) {
	if p.ValidFromTime, err = timeOn(p.ValidFrom, p.ValidFromTime, c.ValidFromTime); err != nil {
		return err
	}
	if p.ValidUntilTime, err = timeOn(p.ValidUntil, p.ValidUntilTime, c.ValidUntilTime); err != nil {
		return err
	}
	if c.Memberships != nil {
		asked := listOf(slices.Values(*c.Memberships), all, func(m TimedMembership) decision.Membership { return decision.Membership(m) })
		p.Memberships = d.withHiddenMemberships(asked, p.Memberships)
	}
	if c.Qualifications != nil {
		p.Qualifications = listOf(slices.Values(*c.Qualifications), all, func(h HeldQualification) decision.HeldQualification {
			return decision.HeldQualification(h)
		})
	}
	if c.Groups != nil || c.Memberships != nil {
		d.warnOfIdleMemberships(*p)
	}
	return nil
}

// timeOn returns the time of day that a date has after a change. It goes with its date.
func timeOn(day decision.Date, stored *decision.TimeOfDay, asked *string) (*decision.TimeOfDay, error) {
	switch {
	case asked == nil && !day.IsZero():
		return stored, nil
	case asked == nil || *asked == "":
		return nil, nil
	}
	t, err := decision.ParseTimeOfDay(*asked)
	if err != nil {
		return nil, invalid("%w", err)
	}
	return &t, nil
}

func (d *draft) warnOfIdleMemberships(p decision.Person) {
	for _, id := range d.visibleGroups(decision.KindGroup, p.Groups) {
		if slices.ContainsFunc(p.Memberships, func(m decision.Membership) bool { return m.Group == id }) {
			group := d.reader().Name(decision.NumberRef(decision.KindGroup, id))
			d.result.Warnings = append(d.result.Warnings, d.who.Locale.T("The person is also in %s for good, so the dates of that membership change nothing.", group))
		}
	}
}

func (v view) canViewMembership(m decision.Membership) bool {
	return v.canViewGroup(decision.KindGroup, m.Group)
}

func (v view) visibleMemberships(memberships []decision.Membership) []decision.Membership {
	return slices.DeleteFunc(slices.Clone(memberships), func(m decision.Membership) bool { return !v.canViewMembership(m) })
}

// withHiddenMemberships is [view.withHiddenGroups] for memberships.
func (v view) withHiddenMemberships(asked, stored []decision.Membership) (memberships []decision.Membership) {
	for _, m := range slices.Concat(asked, slices.DeleteFunc(slices.Clone(stored), v.canViewMembership)) {
		if !slices.Contains(memberships, m) {
			memberships = append(memberships, m)
		}
	}
	return memberships
}

// groupsOf returns the groups that put a person into departments.
func (v view) groupsOf(p decision.Person) []decision.GroupID {
	if v.now.IsZero() {
		v.now = time.Now()
	}
	return authz.GroupsOf(v.policy, p, v.now)
}
