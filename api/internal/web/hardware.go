package web

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/panel"
	"github.com/keyward-project/keyward/internal/server/store"
)

const (
	hardwarePath = "/hardware"
	// hardwareTick is short because locks and lights announce nothing.
	hardwareTick = 100 * time.Millisecond
	// hardwareEvents is how much of the gateway's log the panel shows.
	hardwareEvents = 8
)

// hardwareRoutes are those of the demo's panel. Outside the demo there are none.
func (a *app) hardwareRoutes() []route {
	if a.Rig == nil {
		return nil
	}
	r := a.Rig
	routes := []route{{"GET " + hardwarePath, a.hardwareAccess(), a.hardware}, {"GET " + hardwarePath + "/kiosk", a.hardwareAccess(), a.openKiosk}}
	for name, move := range map[string]func(c *call, place string, slot int) error{
		"tap": func(c *call, place string, _ int) error {
			card, err := r.Cards().Find(c.text("card"))
			if err != nil {
				return err
			}
			return r.Tap(place, card.Chips)
		},
		"type":   func(c *call, place string, _ int) error { return r.Type(place, c.text("keys")+"#") },
		"open":   func(_ *call, place string, _ int) error { return r.Swing(place, true) },
		"close":  func(_ *call, place string, _ int) error { return r.Swing(place, false) },
		"exit":   func(_ *call, place string, _ int) error { return r.PressExit(place) },
		"take":   func(_ *call, place string, slot int) error { return cmp.Or(r.Take(place, slot), r.Shut(place, slot)) },
		"put":    func(_ *call, place string, slot int) error { return cmp.Or(r.Put(place, slot), r.Shut(place, slot)) },
		"unplug": func(*call, string, int) error { r.Unplug(); return nil },
		"plug":   func(*call, string, int) error { r.Plug(); return nil },
	} {
		routes = append(routes, route{"POST " + hardwarePath + "/" + name, a.hardwareAccess(), func(c *call) (reply, error) {
			r.TakeOver()
			if err := move(c, c.text("place"), number[int](c, "slot")); err != nil {
				return nil, invalid("%w", err)
			}
			return redirect{}, nil
		}})
	}
	return routes
}

// openKiosk leads to the gateway's own page, with a code that pairs the browser.
func (a *app) openKiosk(c *call) (reply, error) {
	address, err := a.Rig.PairKiosk(c.ctx, c.text("place"))
	if err != nil {
		return nil, invalid("%w", err)
	}
	return redirect{path: address}, nil
}

// hardwareAccess is for nobody outside the demo. In it, the panel shows the
// gateway's whole log, so it is for those who may see the whole history.
func (a *app) hardwareAccess() access {
	return access{allows: func(p authz.Principal) bool { return a.Rig != nil && p.CanEverywhere(authz.Events, authz.View) }}
}

type hardwarePage struct {
	Cards           panel.Cards
	Card            panel.Card
	Doors, Cabinets []rigPlace
	Unplugged       bool
	VisitorCode     string
	Log             []rigEvent
	// Waiting counts the events that the server has yet to get.
	Waiting int
}

type rigPlace struct {
	panel.Place
	// Card is the one in the visitor's hand.
	Card string
	// Last is the latest event here, if the gateway's log still has one.
	Last *rigEvent
	// Keys has the name of each slot's key, by the slot's number.
	Keys map[int]string
}

// Choosing reports whether the cabinet waits for a slot's number.
func (p rigPlace) Choosing() bool {
	return p.Keypad && slices.ContainsFunc(p.Slots, func(s panel.Slot) bool { return s.Lit && !s.Open })
}

type rigEvent struct {
	eventRow
	Waiting bool
}

func (a *app) hardware(c *call) (reply, error) {
	c.tick = hardwareTick
	p := hardwarePage{Cards: a.Rig.Cards(), Unplugged: a.Rig.Unplugged(), VisitorCode: a.Rig.VisitorCode()}
	var err error
	if p.Card, err = p.Cards.Find(cmp.Or(c.text("card"), p.Cards[0].ID)); err != nil {
		return nil, invalid("%w", err)
	}
	log, logErr := a.gatewayLog(c)
	cabinets, err := a.Admin.Cabinets(c.ctx, c.who)
	for _, place := range a.Rig.Places() {
		shown := rigPlace{Place: place, Card: p.Card.ID, Keys: slotLabels(cabinets, place.Name)}
		if i := slices.IndexFunc(log, func(e rigEvent) bool { return cmp.Or(e.Door, e.Cabinet) == place.Name }); i >= 0 {
			shown.Last = &log[i]
		}
		if place.Slots == nil {
			p.Doors = append(p.Doors, shown)
		} else {
			p.Cabinets = append(p.Cabinets, shown)
		}
	}
	p.Log = log[:min(len(log), hardwareEvents)]
	if i := slices.IndexFunc(log, func(e rigEvent) bool { return !e.Waiting }); i >= 0 {
		log = log[:i]
	}
	p.Waiting = len(log)
	return page{"hardware", p}, errors.Join(logErr, unlessHidden(err))
}

// gatewayLog returns the gateway's own latest events, and marks those that the server lacks.
func (a *app) gatewayLog(c *call) ([]rigEvent, error) {
	saved := a.Rig.Log()
	if len(saved) == 0 {
		return nil, nil
	}
	arrived, err := a.Admin.Events(c.ctx, c.who, store.Filter{Gateway: saved[0].Gateway, NewestFirst: true, Limit: 1})
	if err != nil {
		return nil, err
	}
	shown, err := a.Admin.ShowEvents(c.ctx, c.who, saved)
	if err != nil {
		return nil, err
	}
	rows, err := a.eventRows(c, shown...)
	var log []rigEvent
	for _, row := range rows {
		log = append(log, rigEvent{row, len(arrived.Items) == 0 || row.Seq > arrived.Items[0].Seq})
	}
	return log, err
}

func slotLabels(cabinets []admin.Cabinet, name string) map[int]string {
	labels := map[int]string{}
	for _, cabinet := range cabinets {
		for _, slot := range cabinet.Slots {
			if cabinet.ID == name && slot.Key != nil {
				labels[slot.Number] = cmp.Or(slot.Key.Label, string(slot.Key.ID))
			}
		}
	}
	return labels
}
