package reports

import (
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// All lists the reports. Their names and those of their columns are for
// programs, and so stay as they are.
func All() []Report {
	events, keys := []authz.Function{authz.Events}, []authz.Function{authz.Keys}
	return []Report{
		{
			Name: "loans", Title: locale.Mark("Loans"), Summary: locale.Mark("Every loan of a period, with its end and its answers."),
			Periodic: true, needs: events, fill: loans,
		},
		{
			Name: "holdings", Title: locale.Mark("Who holds what"), Summary: locale.Mark("The keys that are out, by holder."),
			needs: keys, fill: holdings,
		},
		{
			Name: "overdue", Title: locale.Mark("Overdue keys"), Summary: locale.Mark("The keys that are past their due time, the longest first."),
			needs: keys, fill: overdue,
		},
		{
			Name: "key-use", Title: locale.Mark("Use of each key"), Summary: locale.Mark("How often and how long each key was out."),
			Periodic: true, needs: events, fill: keyUse,
		},
		{
			Name: "door-use", Title: locale.Mark("Use of each door"), Summary: locale.Mark("Grants, refusals and alarms, counted for each door."),
			Periodic: true, needs: events, fill: doorUse,
		},
		{
			Name: "door-activity", Title: locale.Mark("Door activity"), Summary: locale.Mark("Who was let through or refused at which door, and when."),
			Periodic: true, needs: events, fill: doorActivity,
		},
		{
			Name: "refusals", Title: locale.Mark("Refusals"), Summary: locale.Mark("Each refusal at a door or a cabinet, with its reason."),
			Periodic: true, needs: events, fill: refusals,
		},
		{
			Name: "access", Title: locale.Mark("Who may open what"), Summary: locale.Mark("Each person's doors, by badge and by key."),
			needs: []authz.Function{authz.People, authz.Doors, authz.Keys}, fill: access,
		},
		{
			Name: "inside", Title: locale.Mark("Who is inside"), Summary: locale.Mark("Who has badged into an area and not out again."),
			needs: []authz.Function{authz.People, authz.Events}, fill: inside,
		},
	}
}
