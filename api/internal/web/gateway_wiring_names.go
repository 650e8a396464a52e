package web

import (
	"cmp"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/search"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/sync/report"
)

// policyNames are the names of the records that wiring can refer to, as far as the viewer may see them.
type policyNames struct {
	Doors, Cabinets, Schedules, KeyGroups, DoorGroups []string
	// unwired are the Cabinets that no gateway reports.
	unwired []string
}

func (a *app) policyNames(c *call) (policyNames, error) {
	doors, errDoors := admin.List(c.ctx, a.Admin, c.who, schema.Doors)
	cabinets, errCabinets := a.Admin.Cabinets(c.ctx, c.who)
	schedules, errSchedules := a.Admin.Schedules(c.ctx, c.who)
	keyGroups, errKeyGroups := a.Admin.Groups(c.ctx, c.who, decision.KindKeyGroup)
	doorGroups, errDoorGroups := a.Admin.Groups(c.ctx, c.who, decision.KindDoorGroup)
	groupName, cabinetName := func(g decision.Group) string { return g.Name }, func(c admin.Cabinet) string { return c.Name }
	names := policyNames{
		Doors:     namesOf(doors, func(d decision.Door) string { return d.Name }),
		Schedules: namesOf(schedules, func(s decision.Schedule) string { return s.Name }),
		Cabinets:  namesOf(cabinets, cabinetName), KeyGroups: namesOf(keyGroups, groupName), DoorGroups: namesOf(doorGroups, groupName),
	}
	names.unwired = namesOf(slices.DeleteFunc(cabinets, func(c admin.Cabinet) bool { return c.Gateway != "" }), cabinetName)
	return names, cmp.Or(unlessHidden(errDoors), unlessHidden(errCabinets), unlessHidden(errSchedules), unlessHidden(errKeyGroups), unlessHidden(errDoorGroups))
}

// namesOf returns the names of records, in order.
func namesOf[R any](records []R, name func(R) string) (names []string) {
	for _, record := range records {
		names = append(names, name(record))
	}
	search.Sort(names, func(name string) string { return name })
	return names
}

// without returns the names that are not taken.
func without(names, taken []string) []string {
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool { return slices.Contains(taken, name) })
}

// check refuses a name that was picked for a record which has since been renamed or
// deleted. A name that the hardware had before may stay.
func (p policyNames) check(names, before []report.Binding) error {
	known := map[decision.Kind][]string{
		decision.KindDoor: p.Doors, decision.KindSchedule: p.Schedules, decision.KindKeyGroup: p.KeyGroups, decision.KindDoorGroup: p.DoorGroups,
	}
	for _, b := range before {
		known[b.Kind] = append(known[b.Kind], b.Name)
	}
	for _, b := range names {
		if list, picked := known[b.Kind]; picked && !slices.Contains(list, b.Name) {
			return errNameGone(b.Name)
		}
	}
	return nil
}

func errNameGone(name string) error {
	return errkind.Errorf(errkind.ErrConflict, "%q has been renamed or deleted since the form was opened (open it again)", name)
}

// nameRecord settles which door or cabinet the form wires: the one that was picked or else
// the one in the field "new_name". Unless that is among the known ones, add makes it.
func (e *wiringEdit) nameRecord(known *[]string, add func(name string) admin.Edit) {
	name := strings.Join(strings.Fields(e.form.Get("new_name")), " ")
	if name == "" || e.form.Get("name") != "" {
		return
	}
	if i := slices.IndexFunc(*known, func(other string) bool { return strings.EqualFold(other, name) }); i >= 0 {
		name = (*known)[i]
	} else {
		e.add, *known = new(add(name)), append(*known, name)
	}
	e.form.Set("name", name)
}
