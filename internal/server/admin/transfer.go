package admin

import (
	"cmp"
	"context"
	"io"
	"iter"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/transfer"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// Export writes the part of the policy that the principal may see. It writes
// nothing before it fails with one of errkind's kinds.
func (s *Service) Export(ctx context.Context, who authz.Principal, w io.Writer, format transfer.Format) error {
	v, err := s.authorize(ctx, who, authz.People, authz.View)
	if err != nil {
		return err
	}
	if formats := Formats(); !slices.Contains(formats, format) {
		return invalid("unknown format %q (use one of %v)", format, formats)
	}
	visible, err := v.visible()
	if err != nil {
		return err
	}
	return transfer.Write(w, visible, format)
}

// Formats lists those of [Service.Export].
func Formats() []transfer.Format {
	return []transfer.Format{transfer.YAML, transfer.JSON, transfer.Workbook, transfer.Zip, transfer.CSV}
}

// visible returns the policy as it would be without all that the principal may not see.
func (v view) visible() (*decision.Engine, error) {
	partly := func(f authz.Function) bool { return !v.who.CanEverywhere(f, authz.View) }
	if !slices.ContainsFunc([]authz.Function{authz.People, authz.Doors, authz.Keys, authz.Rules}, partly) &&
		v.who.Sees(authz.Email) && v.who.Sees(authz.Badges) {
		return v.policy, nil
	}
	site := v.policy.Site()
	site.LockdownExempt = v.visibleGroups(decision.KindGroup, site.LockdownExempt)
	person := func(id decision.PersonID) bool { return v.personInScope(authz.People, authz.View, id) }
	return decision.New(decision.Policy{
		Site:      &site,
		Schedules: filtered(v.policy.Schedules(), func(decision.Schedule) bool { return v.who.Can(authz.Rules, authz.View) }),
		Groups:    v.groups(decision.KindGroup), DoorGroups: v.groups(decision.KindDoorGroup), KeyGroups: v.groups(decision.KindKeyGroup),
		People: listOf(v.policy.People(), v.canViewPerson, v.withoutHidden),
		Doors: listOf(v.policy.Doors(), v.canViewDoor, func(d decision.Door) decision.Door {
			d.Groups = v.visibleGroups(decision.KindDoorGroup, d.Groups)
			return d
		}),
		Keys: listOf(v.policy.Keys(), v.canViewKey, func(k decision.Key) decision.Key {
			k.Groups = v.visibleGroups(decision.KindKeyGroup, k.Groups)
			return k
		}),
		Rules: filtered(v.policy.Rules(), func(r decision.Rule) bool {
			return v.canViewRule(r) && v.canViewGroup(targetOf(r)) && (r.Person == 0 && v.canViewGroup(decision.KindGroup, r.Group) || r.Person != 0 && person(r.Person))
		}),
		Reservations: filtered(v.policy.Reservations(), func(r decision.Reservation) bool {
			return person(r.Person) && v.keyInScope(authz.Keys, authz.View, r.Key)
		}),
		Blocks: filtered(v.policy.Blocks(), v.canViewBlock), KeyConflicts: filtered(v.policy.KeyConflicts(), v.canViewConflict),
		Lockdowns: v.lockdowns(),
	})
}

func filtered[R any](records iter.Seq[R], keep func(R) bool) []R {
	return listOf(records, keep, itself)
}

func (v view) withoutHidden(p decision.Person) decision.Person {
	p.Groups = v.visibleGroups(decision.KindGroup, p.Groups)
	if !v.who.Sees(authz.Email) {
		p.Email = ""
	}
	if !v.who.Sees(authz.Badges) {
		p.Badges = nil
	}
	return p
}

// restoreHidden gives back to changed records what [view.visible] took from them.
func (v view) restoreHidden(put *decision.Policy) error {
	for i := range put.People {
		if err := v.restorePerson(&put.People[i]); err != nil {
			return err
		}
	}
	for i, door := range put.Doors {
		stored, _ := v.policy.Door(door.ID)
		put.Doors[i].Groups = v.withHiddenGroups(decision.KindDoorGroup, door.Groups, stored.Groups)
	}
	for i, key := range put.Keys {
		stored, _ := v.policy.Key(key.ID)
		put.Keys[i].Groups = v.withHiddenGroups(decision.KindKeyGroup, key.Groups, stored.Groups)
	}
	for _, tree := range trees() {
		groups := *groupsOf(put, tree)
		for i, group := range groups {
			if stored, _ := v.policy.Group(tree, group.ID); !v.canViewGroup(tree, stored.Parent) {
				groups[i].Parent = cmp.Or(group.Parent, stored.Parent)
			}
		}
	}
	if put.Site != nil {
		put.Site.LockdownExempt = v.withHiddenGroups(decision.KindGroup, put.Site.LockdownExempt, v.policy.Site().LockdownExempt)
	}
	if len(put.Blocks) > 0 {
		return needField(v.who, authz.Badges)
	}
	return nil
}

func (v view) restorePerson(p *decision.Person) error {
	stored, _ := v.policy.Person(p.ID)
	p.Groups = v.withHiddenGroups(decision.KindGroup, p.Groups, stored.Groups)
	if err := needField(v.who, authz.Email); err != nil {
		if p.Email != "" {
			return err
		}
		p.Email = stored.Email
	}
	if err := needField(v.who, authz.Badges); err != nil {
		if len(p.Badges) > 0 {
			return err
		}
		p.Badges = stored.Badges
	}
	return nil
}
