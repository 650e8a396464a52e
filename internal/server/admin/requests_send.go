package admin

import (
	"context"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/policy/binding"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/report"
)

// place is a door or a cabinet.
type place struct {
	name reason.Arg
	// in reports whether a gateway has it.
	in func(store.Gateway) bool
}

func doorPlace(policy *decision.Engine, door decision.Door) place {
	return place{reason.Door("place", door.ID, door.Name), func(g store.Gateway) bool {
		return slices.ContainsFunc(g.Status.Doors, func(d report.Door) bool { return binding.DoorID(policy, g.Report, d) == door.ID })
	}}
}

func cabinetPlace(name string) place {
	return place{reason.Nested("place", reason.New("cabinet_named", reason.Cabinet("cabinet", name))), func(g store.Gateway) bool {
		return slices.ContainsFunc(g.Status.Cabinets, func(c report.Cabinet) bool { return c.Name == name })
	}}
}

// gateway returns the one that last reported having the place. A gateway that
// has gone silent gives way to one that has not, as when it was replaced.
func (p place) gateway(gateways []store.Gateway, now time.Time) (store.Gateway, error) {
	gateways = slices.DeleteFunc(gateways, func(g store.Gateway) bool { return !g.Active() || !p.in(g) })
	slices.SortFunc(gateways, func(a, b store.Gateway) int { return b.Contact.Compare(a.Contact) })
	switch {
	case len(gateways) == 0:
		return store.Gateway{}, refuse(CodeNoGateway, reason.New("no_gateway_reports", p.name))
	case len(gateways) > 1 && gateways[1].Online(now):
		return store.Gateway{}, refuse(CodeNoGateway,
			reason.New("two_gateways_report", reason.Text("first", gateways[0].Name), reason.Text("second", gateways[1].Name), p.name))
	}
	return gateways[0], nil
}

// send queues a command for the gateway of a place, and records who asked.
// One that is still pending is not queued again.
func send(ctx context.Context, tx *store.Tx, to place, command report.Command) (store.Request, error) {
	gateways, err := tx.Gateways(ctx)
	if err != nil {
		return store.Request{}, err
	}
	now := time.Now()
	gateway, err := to.gateway(gateways, now)
	if err != nil {
		return store.Request{}, err
	}
	switch {
	case command.Action.Badgeless() && !knowsBadgeless(gateway):
		return store.Request{}, refuse(CodeNoGateway, reason.New("gateway_needs_badge", reason.Text("gateway", gateway.Name)))
	case command.Action.Badgeless() && !gateway.Online(now):
		return store.Request{}, refuse(CodeGatewayOffline, reason.New("offline_needs_badge"))
	case command.Action.Lapses() && !gateway.Online(now):
		return store.Request{}, refuse(CodeGatewayOffline, reason.New("gateway_silent",
			reason.Text("gateway", gateway.Name), to.name, reason.Duration("period", now.Sub(gateway.Contact).Round(time.Second))))
	}
	if err := needKeyOffice(gateway); err != nil && command.SetsLoanTerms() {
		return store.Request{}, err
	}
	if earlier, repeated, err := pendingAlready(ctx, tx, gateway.Name, command); err != nil || repeated {
		return earlier, err
	}
	request, err := tx.Send(ctx, gateway.Name, command)
	if err != nil {
		return store.Request{}, err
	}
	e := event.Event{
		Type: event.RequestMade, Request: request.ID, By: command.By, Code: string(command.Action),
		Person: command.Person, Door: command.Door, DoorID: command.DoorID, Key: command.Key, Due: command.Due,
		Message:  reason.New("asked_to_"+string(command.Action), reason.Text("gateway", gateway.Name)),
		Personal: event.Personal{Comment: command.Comment},
	}
	if command.To != 0 {
		e.Others = []decision.PersonID{command.To}
	}
	tx.Record(e)
	return request, nil
}
