package admin

import (
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// PersonChange sets the fields that are not nil. An empty value clears its field.
type PersonChange struct {
	Name        *string `json:"name,omitempty"`
	Email       *string `json:"email,omitempty"`
	Phone       *string `json:"phone,omitempty"`
	StaffNumber *string `json:"staff_number,omitempty"`
	Language    *string `json:"language,omitempty" example:"de"`
	// Groups replaces the groups that the principal can see; the others stay.
	Groups *[]decision.GroupID `json:"group_ids,omitempty"`
	// Badges may be in any spelling that [decision.ParseBadge] takes.
	Badges     *[]string      `json:"badges,omitempty"`
	Disabled   *bool          `json:"disabled,omitempty"`
	ValidFrom  *decision.Date `json:"valid_from,omitempty"`
	ValidUntil *decision.Date `json:"valid_until,omitempty"`
	KeyLimit   *int           `json:"key_limit,omitempty"`
	ExtraTime  *bool          `json:"extra_time,omitempty"`
	// ValidFromTime and ValidUntilTime are times of day on those dates, and go with them.
	ValidFromTime  *string `json:"valid_from_time,omitempty" example:"08:00"`
	ValidUntilTime *string `json:"valid_until_time,omitempty" example:"13:30"`
	// Memberships replaces those that the principal can see; the others stay.
	Memberships    *[]TimedMembership   `json:"memberships,omitempty"`
	Qualifications *[]HeldQualification `json:"qualifications,omitempty"`
	// PIN and DuressPIN are digits, and are kept only as hashes.
	PIN       *string `json:"pin,omitempty"`
	DuressPIN *string `json:"duress_pin,omitempty"`
}

// AddPerson adds a person. A scoped principal must put them in a group of theirs.
func AddPerson(c PersonChange) Edit {
	return Edit{authz.People, authz.Create, func(d *draft) error {
		if c.Name == nil {
			return invalid("a person needs a name")
		}
		return d.putPerson(decision.Person{ID: decision.PersonID(d.newID(decision.KindPerson))}, c)
	}}
}

// ChangePerson changes some of a person's fields.
func ChangePerson(id decision.PersonID, c PersonChange) Edit {
	return editPerson(id, func(d *draft, p decision.Person) error { return d.putPerson(p, c) })
}

func editPerson(id decision.PersonID, change func(*draft, decision.Person) error) Edit {
	return Edit{authz.People, authz.Change, func(d *draft) error {
		person, err := d.person(id)
		if err != nil {
			return err
		}
		return change(d, person)
	}}
}

// JoinGroup adds a person to a group. It is a conflict if they are in it, also for a time.
func JoinGroup(id decision.PersonID, group decision.GroupID) Edit {
	return JoinGroupDuring(id, group, decision.Validity{})
}

// JoinGroupDuring is [JoinGroup] for a period, or for good if that is zero.
func JoinGroupDuring(id decision.PersonID, group decision.GroupID, period decision.Validity) Edit {
	return editPerson(id, func(d *draft, p decision.Person) error {
		if _, err := d.group(decision.KindGroup, group); err != nil {
			return err
		}
		if slices.Contains(d.groupsOf(p), group) {
			return conflict("%s is already in %s", d.reader().PersonName(id), d.reader().Name(decision.NumberRef(decision.KindGroup, group)))
		}
		if period == (decision.Validity{}) {
			return d.putPerson(p, PersonChange{Groups: new(append(p.Groups, group))})
		}
		p.Memberships = append(p.Memberships, decision.Membership{Group: group, ValidFrom: period.From, ValidUntil: period.Until})
		return d.putPerson(p, PersonChange{})
	})
}

// LeaveGroup takes a person out of a group, and drops their memberships of it.
func LeaveGroup(id decision.PersonID, group decision.GroupID) Edit {
	return editPerson(id, func(d *draft, p decision.Person) error {
		if !slices.Contains(p.AllGroups(), group) || !d.canViewGroup(decision.KindGroup, group) {
			return notFound("%s is not in that group", d.reader().PersonName(id))
		}
		p.Memberships = slices.DeleteFunc(p.Memberships, func(m decision.Membership) bool { return m.Group == group })
		return d.putPerson(p, PersonChange{Groups: new(without(p.Groups, group))})
	})
}

// AddBadge gives a person one more badge.
func AddBadge(id decision.PersonID, badge string) Edit {
	return editBadges(id, badge, func(p *decision.Person, badge decision.Badge) error {
		if slices.Contains(p.Badges, badge) {
			return conflict("%s already has badge %s", nameOrPerson(p.Name), badge)
		}
		p.Badges = append(p.Badges, badge)
		return nil
	})
}

// RemoveBadge takes a badge from a person. A block on it stays.
func RemoveBadge(id decision.PersonID, badge string) Edit {
	return editBadges(id, badge, func(p *decision.Person, badge decision.Badge) error {
		if !slices.Contains(p.Badges, badge) {
			return notFound("%s does not have badge %s", nameOrPerson(p.Name), badge)
		}
		p.Badges = without(p.Badges, badge)
		return nil
	})
}

func editBadges(id decision.PersonID, text string, change func(*decision.Person, decision.Badge) error) Edit {
	return editPerson(id, func(d *draft, p decision.Person) error {
		badge, err := d.badge(text)
		if err != nil {
			return err
		}
		if err := change(&p, badge); err != nil {
			return err
		}
		return d.putPerson(p, PersonChange{})
	})
}

// badge reads a badge for a principal who is not denied badges.
func (v view) badge(text string) (decision.Badge, error) {
	if err := needField(v.who, authz.Badges); err != nil {
		return "", err
	}
	badge, err := decision.ParseBadge(text)
	if err != nil {
		return "", invalid("%w", err)
	}
	return badge, nil
}

func (d *draft) putPerson(p decision.Person, c PersonChange) error {
	// Even the stored value is refused, or trying values would reveal it.
	if c.Email != nil || c.Phone != nil {
		if err := needField(d.who, authz.Email); err != nil {
			return err
		}
	}
	groups := p.Groups
	schema.Assign(&p, c)
	if schema.People.Normalize(&p); c.Name != nil && p.Name == "" {
		return invalid("a person needs a name")
	}
	if c.Groups != nil {
		p.Groups = d.withHiddenGroups(decision.KindGroup, *c.Groups, groups)
	}
	if err := d.setTimed(&p, c); err != nil {
		return err
	}
	if err := d.setBadges(&p, c.Badges); err != nil {
		return err
	}
	if err := setPINs(&p, c.PIN, c.DuressPIN); err != nil {
		return err
	}
	stored, _ := d.policy.Person(p.ID)
	for _, badge := range p.Badges {
		if warning := d.policy.BadgeWarning(badge); warning != nil && !slices.Contains(stored.Badges, badge) {
			d.result.Warnings = append(d.result.Warnings, d.who.Locale.Error(warning))
		}
	}
	d.change.Put.People = append(d.change.Put.People, p)
	return nil
}

func (v view) setBadges(p *decision.Person, texts *[]string) error {
	if texts == nil {
		return nil
	}
	p.Badges = nil
	for _, text := range *texts {
		badge, err := v.badge(text)
		if err != nil {
			return err
		}
		p.Badges = append(p.Badges, badge)
	}
	return needField(v.who, authz.Badges)
}

func setPINs(p *decision.Person, pin, duress *string) (err error) {
	if p.PIN, err = hashed(p.PIN, pin); err != nil {
		return err
	}
	if p.DuressPIN, err = hashed(p.DuressPIN, duress); err != nil {
		return err
	}
	if pin != nil && p.DuressPIN.Matches(*pin) || duress != nil && p.PIN.Matches(*duress) {
		return invalid("the PIN and the duress PIN must differ")
	}
	return nil
}

func hashed(stored decision.PINHash, pin *string) (decision.PINHash, error) {
	switch {
	case pin == nil:
		return stored, nil
	case *pin == "":
		return "", nil
	}
	hash, err := decision.HashPIN(*pin)
	if err != nil {
		return "", invalid("%w", err)
	}
	return hash, nil
}

func without[T comparable](list []T, unwanted T) []T {
	return slices.DeleteFunc(slices.Clone(list), func(v T) bool { return v == unwanted })
}

func nameOrPerson(name string) locale.Phrase {
	if name == "" {
		return locale.T("the person")
	}
	return locale.Verbatim(name)
}
