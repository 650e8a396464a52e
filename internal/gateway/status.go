package gateway

import (
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/reader"
	"github.com/keyward-project/keyward/sync/report"
)

// Status returns the gateway's hardware and health as they are now.
func (g *Gateway) Status() (s report.Status) {
	var policy *decision.Engine
	g.runTurn(func(t *turn) {
		policy = t.engine
		s = report.Status{Version: g.options.Version, ClockTrusted: t.now.Trusted, Messages: t.problems()}
		s.BindsNames, s.Bindings = true, slices.Clone(t.names.Bindings)
		s.SiteLockdown = new(t.engine.SiteLockedDown())
		for _, d := range t.wiring.Devices {
			h := t.devices[d.Name]
			s.Devices = append(s.Devices, report.Device{Name: d.Name, Driver: d.Driver, Online: h.Online, Cause: h.Cause, Tampered: h.tampered})
		}
		for _, d := range t.wiring.Doors {
			s.Doors = append(s.Doors, t.doorStatus(d))
		}
		for _, a := range t.wiring.Areas {
			unread := slices.ContainsFunc(t.wiring.Doors, func(d config.Door) bool { return d.Inside == a.Name && d.ExitReader == "" })
			s.Areas = append(s.Areas, report.Area{Name: a.Name, People: t.doors.Occupants(a.Name), ExitReaders: new(!unread)})
		}
		for _, c := range t.cabinets.Status() {
			wired := t.wiring.cabinets[c.Name]
			shown := report.Cabinet{Name: c.Name, Presence: wired.Presence, Phone: wired.Phone, PIN: t.pinDue(cabinetEntry(wired.Cabinet), wired.PINRule)}
			shown.Codes, shown.EverPIN = wired.Codes, wired.AsksForPIN()
			for _, slot := range c.Slots {
				shown.Slots = append(shown.Slots, report.Slot(slot))
			}
			for _, request := range c.Requests {
				shown.Requests = append(shown.Requests, report.Request(request))
			}
			s.Cabinets, s.Messages = append(s.Cabinets, shown), append(s.Messages, c.Messages...)
		}
	})
	s.Messages = append(s.Messages, g.client.Health().Messages...)
	for _, m := range s.Messages {
		s.Problems = append(s.Problems, withCabinetNames(policy, m).String())
	}
	return s
}

func (t *turn) doorStatus(d config.Door) report.Door {
	view := t.doors.View(d.Name, t.now)
	id := t.doorID(d.Name)
	status := report.Door{
		ID: id, Name: t.doorName(d.Name), Online: t.devices[d.Lock.Device].Online, Lockdown: t.engine.DoorLockedDown(id),
		Unlocked: view.Unlocked, Forced: view.Forced, Held: view.Held, Fire: view.Fire,
		Phone: d.Phone, PIN: t.pinDue(doorEntry(&d), d.PINRule), Codes: d.Codes, EverPIN: d.AsksForPIN(),
	}
	if view.Contact != "" {
		status.Open = new(view.Contact == reader.Open)
	}
	return status
}

// problems says what is wrong, and what to do about it.
func (t *turn) problems() []*reason.Message {
	var problems []*reason.Message
	if t.diskFault != nil {
		problems = append(problems, reason.New("problem_disk", reason.Text("cause", t.diskFault.Error())))
	}
	if t.configFault != nil {
		problems = append(problems, config.FaultProblem(t.configFault))
	}
	problems = append(problems, t.sourceProblems()...)
	if t.policy == nil {
		problems = append(problems, reason.New("problem_no_policy"))
	} else {
		problems = append(problems, t.unboundNames()...)
	}
	if !t.now.Trusted {
		problems = append(problems, reason.New("problem_clock_untrusted"))
	}
	for _, d := range t.wiring.Devices {
		if h := t.devices[d.Name]; h.Cause != "" {
			problems = append(problems, reason.New("problem_device_offline", reason.Text("device", d.Name), reason.Text("cause", h.Cause)))
		} else if h.tampered {
			problems = append(problems, reason.New("problem_device_tampered", reason.Text("device", d.Name)))
		}
	}
	return slices.Concat(problems, t.unheardInputs(), t.localLockdownProblems())
}

// HasPolicy reports whether the gateway has ever had a policy from its server.
func (g *Gateway) HasPolicy() bool { return g.client.Policy() != nil }
