package web

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
)

func (a *app) firstStepRoutes() []route {
	addsKeys := can(authz.Create, authz.Keys)
	return []route{
		{"POST /first-steps/timezone", can(authz.Change, authz.Rules), a.editing(setTimezone)},
		{"POST /first-steps/keys", addsKeys, a.editing(fillCabinet)},
		{"POST /first-steps/person", can(authz.Create, authz.Rules), a.editing(allowCabinet)},
		{"POST /first-steps/badge", can(authz.Change, authz.People), a.editing(enrollFirstBadge)},
		{"POST /first-steps/dismiss", addsKeys, func(c *call) (reply, error) { return redirect{}, a.Admin.DismissFirstSteps(c.ctx, c.who) }},
	}
}

// checklist is what the template "first-steps" shows.
type checklist struct {
	*admin.FirstSteps
	// Reads are the unknown badges, while the person has none.
	Reads []admin.Read
}

// checklistStep is one row. Only the first that is not done is current, and shows its form.
type checklistStep struct {
	Number        int
	Done, Current bool
}

// Steps are in the order of the template's rows.
func (l checklist) Steps() []checklistStep {
	done := []bool{l.Timezone != "", l.HasDevices, l.Cabinet.ID != "", len(l.Keys) > 0, l.Person != 0, l.HasBadge, l.Lent}
	steps := make([]checklistStep, len(done))
	for i := range steps {
		steps[i] = checklistStep{i + 1, done[i], !l.Lent && i == slices.Index(done, false)}
	}
	return steps
}

// Lendable returns a key that the person may take and that is in its slot, or nil.
func (l checklist) Lendable() *admin.Key {
	if i := slices.IndexFunc(l.Allowed, func(k admin.Key) bool { return k.State == decision.Available }); i >= 0 {
		return &l.Allowed[i]
	}
	return nil
}

// checklist returns nil if there is none to show. The demo has its own story.
func (a *app) checklist(c *call) (*checklist, error) {
	if a.Rig != nil {
		return nil, nil
	}
	steps, err := a.Admin.FirstSteps(c.ctx, c.who)
	if steps == nil {
		return nil, unlessHidden(err)
	}
	list := &checklist{FirstSteps: steps}
	if steps.Person != 0 && !steps.HasBadge {
		list.Reads, err = a.Admin.UnknownBadges(c.ctx, c.who)
	}
	return list, unlessHidden(err)
}

func setTimezone(c *call) (proposal, error) {
	zone := cmp.Or(c.text("timezone"), "UTC")
	return proposal{edit: admin.Change(schema.Site, "", func(site *decision.Site) { site.Timezone = zone })}, nil
}

// fillCabinet takes a key for each slot that has a label or a number.
func fillCabinet(c *call) (proposal, error) {
	var keys []admin.SlotKey
	for _, slot := range numbers[int](c, "slot") {
		n := strconv.Itoa(slot)
		if key := (admin.SlotKey{Slot: slot, ID: decision.KeyID(c.text("id" + n)), Label: c.text("label" + n)}); key.ID != "" || key.Label != "" {
			keys = append(keys, key)
		}
	}
	if keys == nil {
		c.reject("say what at least one key is for")
	}
	return proposal{edit: admin.FillCabinet(c.text("cabinet"), keys)}, nil
}

func allowCabinet(c *call) (proposal, error) {
	return proposal{edit: admin.AllowCabinet(c.text("cabinet"), c.text("group"), number[decision.PersonID](c, "person"), c.text("name"))}, nil
}

func enrollFirstBadge(c *call) (proposal, error) {
	return proposal{edit: admin.AddBadge(number[decision.PersonID](c, "person"), c.text("badge"))}, nil
}
