package admin

import (
	"context"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
)

// CheckNewCabinet refuses a name that means another cabinet. It stores nothing: until it
// is renamed a cabinet needs no record, and so no upgrade of other gateways.
func CheckNewCabinet(name string) Edit {
	return Edit{authz.Keys, authz.Create, func(d *draft) error {
		if current := d.policy.Cabinet(name).Name; current != name {
			return message.NewError(errkind.ErrConflict, reason.New("cabinet_name_former", reason.Text("name", name), reason.Text("cabinet", current)))
		}
		return nil
	}}
}

// RenameCabinet renames the cabinet that a name means. Its keys, loans and gateway stay.
func RenameCabinet(name, newName string) Edit {
	return Edit{authz.Keys, authz.Change, func(d *draft) error {
		d.renamedCabinet = d.policy.Cabinet(name).ID
		schema.Cabinets.Put(&d.change.Put, new(d.policy.Cabinet(name).Renamed(strings.TrimSpace(newName))))
		return nil
	}}
}

// DeleteCabinet deletes the record of a cabinet that has neither keys nor a gateway,
// which frees its names.
func DeleteCabinet(name string) Edit {
	return Edit{authz.Keys, authz.Delete, func(d *draft) error {
		d.delete(schema.Cabinets.Records.Ref(d.policy.Cabinet(name).ID))
		return nil
	}}
}

// checkCabinets refuses a change that would cut a cabinet from its keys or its gateway,
// or give one cabinet's keys to another's locks.
func (s *Service) checkCabinets(ctx context.Context, d *draft, change decision.Change) error {
	deleted := slices.DeleteFunc(slices.Clone(change.Delete), func(ref decision.Ref) bool { return ref.Kind != decision.KindCabinet })
	if len(deleted)+len(change.Put.Cabinets) == 0 {
		return nil
	}
	gateways, err := s.store.Gateways(ctx)
	if err != nil {
		return err
	}
	gatewayOf := gatewaysByCabinet(gateways)
	exists := func(id string) bool {
		_, recorded := schema.Cabinets.Records.Get(d.policy, id)
		return recorded || gatewayOf[id] != "" || len(d.policy.KeysIn(id)) > 0
	}
	if id := d.renamedCabinet; id != "" && !exists(id) {
		return message.NewError(errkind.ErrNotFound, reason.New("no_such_cabinet", reason.Text("cabinet", id)))
	}
	for _, c := range change.Put.Cabinets {
		// With no gateway under the id, the one that has the name was only ahead of the rename.
		if c.Name != c.ID && gatewayOf[c.Name] != "" && gatewayOf[c.ID] != "" {
			return message.NewError(errkind.ErrConflict, reason.New("cabinet_name_taken", reason.Text("cabinet", c.Name), reason.Text("gateway", gatewayOf[c.Name])))
		}
	}
	after, err := d.policy.Apply(change)
	if err != nil {
		return err
	}
	for _, ref := range deleted {
		switch name, keys := reason.Text("cabinet", d.policy.Cabinet(ref.ID).Name), after.KeysIn(ref.ID); {
		case !exists(ref.ID):
			return message.NewError(errkind.ErrNotFound, reason.New("no_such_cabinet", name))
		case len(keys) > 0:
			return message.NewError(errkind.ErrConflict, reason.New("cabinet_has_keys", name, reason.Text("key", string(keys[0].ID))))
		case gatewayOf[ref.ID] != "":
			return message.NewError(errkind.ErrConflict, reason.New("cabinet_has_gateway", name, reason.Text("gateway", gatewayOf[ref.ID])))
		}
	}
	return nil
}

// gatewaysByCabinet names, for each cabinet's id, a gateway in service that last reported it.
func gatewaysByCabinet(gateways []store.Gateway) map[string]string {
	names := map[string]string{}
	for _, g := range gateways {
		for _, c := range g.Status.Cabinets {
			if g.Active() {
				names[c.Name] = g.Name
			}
		}
	}
	return names
}
