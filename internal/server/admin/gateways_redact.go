package admin

import (
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/policy/binding"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/sync/replicate"
	"github.com/keyward-project/keyward/sync/report"
)

// showStatus returns what the principal may see of a gateway's status. Devices
// belong to the gateway, and so to no department. It reuses the report's lists.
func (v view) showStatus(r replicate.Report) report.Status {
	s := r.Status
	allDoors, allKeys := v.who.CanEverywhere(authz.Doors, authz.View), v.who.CanEverywhere(authz.Keys, authz.View)
	s.Doors = slices.DeleteFunc(s.Doors, func(d report.Door) bool {
		return !v.doorInScope(authz.Doors, authz.View, binding.DoorID(v.policy, r, d))
	})
	s.Cabinets = slices.DeleteFunc(s.Cabinets, func(c report.Cabinet) bool {
		return !allKeys && !slices.ContainsFunc(v.policy.KeysIn(c.Name), v.canViewKey)
	})
	for i, c := range s.Cabinets {
		s.Cabinets[i].Requests = v.showWaiting(c.Requests)
	}
	for i, area := range s.Areas {
		s.Areas[i].People = slices.DeleteFunc(area.People, func(id decision.PersonID) bool { return !v.canViewPersonOrSelf(id) })
	}
	// A report does not say whose doors lead to an area.
	s.Areas = slices.DeleteFunc(s.Areas, func(a report.Area) bool { return !allDoors && len(a.People) == 0 })

	reader := v.reader()
	if allDoors && allKeys {
		reader.CanView = nil
	} else {
		s.Bindings = nil
	}
	s.Messages, s.Problems = nil, nil
	for i, problem := range r.Status.ProblemMessages() {
		shown, text := reader.Read(problem, r.Status.Problems[i])
		if shown.ID == message.Withheld {
			shown = reason.New("problem_withheld")
			text = reader.Say(shown)
		}
		if !slices.Contains(s.Problems, text) {
			s.Messages, s.Problems = append(s.Messages, shown), append(s.Problems, text)
		}
	}
	return s
}

// showWaiting returns the requests for keys in the scope. As in [view.showRequest],
// a person of another department is zero.
func (v view) showWaiting(requests []report.Request) []report.Request {
	requests = slices.DeleteFunc(requests, func(r report.Request) bool { return !v.keyInScope(authz.Keys, authz.View, r.Key) })
	for i, r := range requests {
		if !v.borrowerInScope(authz.View, r.Person) {
			requests[i].Person = 0
		}
	}
	return requests
}
