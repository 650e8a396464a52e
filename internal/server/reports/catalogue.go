package reports

import "github.com/keyward-project/keyward/internal/server/authz"

// All lists the reports. Their names and those of their columns are for
// programs, and so stay as they are.
func All() []Report {
	events, keys := []authz.Function{authz.Events}, []authz.Function{authz.Keys}
	return []Report{
		{Name: "loans", Title: "Loans", Summary: "Every loan of a period, with its end and its answers.", Periodic: true, needs: events, fill: loans},
		{Name: "holdings", Title: "Who holds what", Summary: "The keys that are out, by holder.", needs: keys, fill: holdings},
		{Name: "overdue", Title: "Overdue keys", Summary: "The keys that are past their due time, the longest first.", needs: keys, fill: overdue},
		{Name: "key-use", Title: "Use of each key", Summary: "How often and how long each key was out.", Periodic: true, needs: events, fill: keyUse},
		{Name: "door-use", Title: "Use of each door", Summary: "Grants, refusals and alarms, counted for each door.", Periodic: true, needs: events, fill: doorUse},
		{Name: "door-activity", Title: "Door activity", Summary: "Who was let through or refused at which door, and when.", Periodic: true, needs: events, fill: doorActivity},
		{Name: "refusals", Title: "Refusals", Summary: "Each refusal at a door or a cabinet, with its reason.", Periodic: true, needs: events, fill: refusals},
		{Name: "access", Title: "Who may open what", Summary: "Each person's doors, by badge and by key.", needs: []authz.Function{authz.People, authz.Doors, authz.Keys}, fill: access},
		{Name: "inside", Title: "Who is inside", Summary: "Who has badged into an area and not out again.", needs: []authz.Function{authz.People, authz.Events}, fill: inside},
	}
}
