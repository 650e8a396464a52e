package rig

import (
	"slices"

	"github.com/keyward-project/keyward/internal/server/panel"
	"github.com/keyward-project/keyward/sync/event"
)

// maxLog is how many of the gateway's events a rig remembers.
const maxLog = 100

// Places returns the doors, and then the cabinets.
func (r *Rig) Places() []panel.Place {
	var places []panel.Place
	for _, p := range r.places {
		places = append(places, r.look(p))
	}
	return places
}

// Place returns the door or cabinet that one of the package's constants names.
func (r *Rig) Place(name string) panel.Place {
	p, err := r.find(name)
	if err != nil {
		return panel.Place{}
	}
	return r.look(p)
}

func (r *Rig) look(p *place) panel.Place {
	seen := panel.Place{Name: p.name, Hardware: p.hardware, Keypad: p.keypad != nil, Wired: p.input != nil, Codes: p.name == MainEntrance}
	if p.display != nil {
		seen.HasDisplay, seen.Display = true, p.display()
	}
	if p.cabinet != nil {
		seen.Slots, seen.Kiosk = p.cabinet.slots(), p.name == StaffRoom
	} else {
		seen.Unlocked, seen.Unlocks = p.powered(1), len(p.unlocks())
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	seen.Open = p.open
	return seen
}

// Unplugged reports whether the network cable is out.
func (r *Rig) Unplugged() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.unplugged
}

// Record takes each event that the gateway saves, and numbers it as its journal does.
func (r *Rig) Record(e event.Event) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if e.Seq = 1; len(r.log) > 0 {
		e.Seq += r.log[0].Seq
	}
	r.log = slices.Insert(r.log[:min(len(r.log), maxLog-1)], 0, e)
}

// Log returns the gateway's latest events, newest first. Unlike the server's
// history, it goes on while the cable is out.
func (r *Rig) Log() []event.Event {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.log)
}
