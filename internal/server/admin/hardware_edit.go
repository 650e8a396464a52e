package admin

import (
	"cmp"
	"context"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/policy/binding"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/etag"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/report"
)

// SetHardware stores the next version of a gateway's hardware, which counts once the
// gateway has checked it. seen, unless empty, is the [Hardware.Version] that the principal
// saw. Hardware with a fault is refused with an error that wraps a [*config.HardwareError].
func (s *Service) SetHardware(ctx context.Context, who authz.Principal, gateway string, set *config.Hardware, seen etag.Tag) (Hardware, error) {
	return s.changeHardware(ctx, who, gateway, seen, func(c *hardwareChange) error {
		c.origin = HardwareSet
		return c.bind(set, seen != "")
	})
}

// RollBackHardware is [Service.SetHardware] with an earlier version, whose names keep their
// records. The number zero stands for the last one before the latest that a gateway took.
func (s *Service) RollBackHardware(ctx context.Context, who authz.Principal, gateway string, number int64, seen etag.Tag) (Hardware, error) {
	return s.changeHardware(ctx, who, gateway, seen, func(c *hardwareChange) error {
		versions, err := c.tx.HardwareVersions(ctx, gateway)
		if err != nil {
			return err
		}
		i := slices.IndexFunc(versions, func(v store.HardwareVersion) bool {
			return v.Number == number || number == 0 && v.Number != c.stored.Latest.Number && !v.Passed.IsZero()
		})
		if i < 0 {
			return message.NewError(errkind.ErrNotFound, reason.New("hardware_no_version", reason.Text("gateway", gateway)))
		}
		c.origin, c.source = HardwareRolledBack, versions[i].Number
		c.next, err = openHardware(c.policy, versions[i].Hardware)
		return err
	})
}

// AdoptHardware is [Service.SetHardware] with [Hardware.Copy]. The gateway goes on with
// its file for as long as that has devices.
func (s *Service) AdoptHardware(ctx context.Context, who authz.Principal, gateway string, seen etag.Tag) (Hardware, error) {
	return s.changeHardware(ctx, who, gateway, seen, func(c *hardwareChange) (err error) {
		if c.stored.Copied.IsZero() {
			return message.NewError(errkind.ErrNotFound, reason.New("hardware_no_copy", reason.Text("gateway", gateway)))
		}
		c.origin = HardwareAdopted
		if c.next, err = openCopy(c.policy, c.stored.Copy); err != nil {
			return invalid("%w", err)
		}
		return nil
	})
}

// hardwareChange is a version of a gateway's hardware on its way into the store.
type hardwareChange struct {
	tx     *store.Tx
	policy *decision.Engine
	stored store.GatewayHardware

	latest, next boundHardware
	origin       string
	source       int64
}

// changeHardware stores the version that choose puts in the change.
func (s *Service) changeHardware(ctx context.Context, who authz.Principal, gateway string, seen etag.Tag, choose func(*hardwareChange) error) (Hardware, error) {
	if err := needEverywhere(who, authz.Hardware, authz.Change); err != nil {
		return Hardware{}, err
	}
	err := s.store.Update(ctx, func(tx *store.Tx) (err error) {
		c := &hardwareChange{tx: tx}
		if c.stored, err = tx.Hardware(ctx, gateway); err != nil {
			return err
		}
		if hardwareState(c.stored) == HardwareTooOld {
			return &store.TooOldError{Gateways: []string{gateway}, Cause: locale.T("takes no hardware from the server")}
		}
		if c.policy, err = tx.Policy(ctx); err != nil {
			return err
		}
		if c.latest, err = openHardware(c.policy, c.stored.Latest.Hardware); err != nil {
			return err
		}
		if err := seen.Check(c.latest.version(c.stored.Latest.Stamp)); err != nil {
			return err
		}
		if err := choose(c); err != nil {
			return err
		}
		return c.save(ctx, who)
	})
	if err != nil {
		return Hardware{}, err
	}
	return s.hardware(ctx, gateway)
}

// bind makes set the next version. A name that an entry had before keeps its record.
// current says that the author saw the names that the records have now.
func (c *hardwareChange) bind(set *config.Hardware, current bool) (err error) {
	if set, err = set.Clone(); err != nil {
		return invalid("%w", err)
	}
	useCabinetIDs(c.policy, set)
	names := set.Names()
	bindings := binding.Follow(binding.Carry(c.latest.bindings, names), c.policy, c.policy)
	if !current {
		// A file that was written before a rename still has the old name.
		written := c.stored.Latest.Bindings
		if c.stored.Latest.Number == 0 && !c.stored.Copy.Unrelated {
			written = c.stored.Copy.Bindings
		}
		for i, old := range binding.Carry(binding.Follow(written, c.policy, c.policy), names) {
			switch now := bindings[i].Record(); {
			case old.Record() == 0 || old.Record() == now:
			case now == 0:
				bindings[i] = old
			default:
				return message.NewError(errkind.ErrConflict,
					reason.New("hardware_name_moved", reason.Text("name", old.Name), reason.Text("current", old.Current)))
			}
		}
	}
	for i := range bindings {
		bindings[i].Former = 0
	}
	c.next = boundHardware{set, bindings}
	return nil
}

func (c *hardwareChange) save(ctx context.Context, who authz.Principal) error {
	gateway := c.stored.Gateway.Name
	shown, err := c.next.Clone()
	if err != nil {
		return invalid("%w", err)
	}
	bindings := shown.FollowRenames(c.next.bindings)
	if err := withCabinetNames(c.policy, shown).Check(); err != nil {
		return invalid("%w", err)
	}
	// The same again is no change, except to have a refused version checked anew.
	same := shown.YAML() == c.latest.YAML() && slices.Equal(bindings, c.latest.bindings)
	if same && c.stored.Latest.Number != 0 && hardwareState(c.stored) != HardwareRefused {
		return nil
	}
	if err := c.checkLoans(ctx, shown); err != nil {
		return err
	}
	version := store.HardwareVersion{By: who.By(), Origin: c.origin, Source: c.source}
	version.Text, version.Bindings = c.next.YAML(), c.next.bindings
	number, err := c.tx.AddHardware(ctx, gateway, version)
	if err != nil {
		return err
	}
	entry := event.Event{Type: event.HardwareChanged, Code: c.origin, By: who.By(), Subject: "gateway:" + gateway, Message: c.describe(number)}
	return c.tx.Audit(entry, differingEntries(c.latest.Hardware, shown), differingEntries(shown, c.latest.Hardware))
}

func (c *hardwareChange) describe(number int64) *reason.Message {
	switch gateway := c.stored.Gateway.Name; c.origin {
	case HardwareAdopted:
		return reason.New("hardware_adopted", reason.Text("gateway", gateway), reason.Number("version", number))
	case HardwareRolledBack:
		return reason.New("hardware_rolled_back", reason.Text("gateway", gateway), reason.Number("version", number), reason.Number("source", c.source))
	default:
		return reason.New("hardware_set", reason.Text("gateway", gateway), reason.Number("version", number))
	}
}

// differingEntries returns, by label, the entries of h that other lacks or has otherwise.
func differingEntries(h, other *config.Hardware) map[string]string {
	differing := map[string]string{}
	for _, e := range h.Entries() {
		differing[e.Label] = e.Value
	}
	for _, e := range other.Entries() {
		if differing[e.Label] == e.Value {
			delete(differing, e.Label)
		}
	}
	return differing
}

// checkLoans refuses to take away the slot of a key that is out, since it could not be
// returned. A cabinet that another gateway has too is moving there.
func (c *hardwareChange) checkLoans(ctx context.Context, next *config.Hardware) error {
	holdings, err := c.tx.Holdings(ctx)
	if err != nil {
		return err
	}
	gateways, err := c.tx.Gateways(ctx)
	if err != nil {
		return err
	}
	own := c.stored.Gateway
	for _, h := range holdings {
		key, _ := c.policy.Key(h.Key)
		if h.State != decision.Issued || key.Cabinet == "" {
			continue
		}
		had := cmp.Or(reportedSlots(own.Status, key.Cabinet), c.latest.SlotCount(key.Cabinet))
		elsewhere := slices.ContainsFunc(gateways, func(g store.Gateway) bool {
			return g.Name != own.Name && g.Active() && reportedSlots(g.Status, key.Cabinet) >= key.Slot
		})
		if key.Slot <= had && key.Slot > next.SlotCount(key.Cabinet) && !elsewhere {
			return message.NewError(errkind.ErrConflict,
				reason.New("hardware_slot_on_loan", reason.Number("slot", key.Slot), reason.Text("cabinet", c.policy.Cabinet(key.Cabinet).Name)))
		}
	}
	return nil
}

func reportedSlots(status report.Status, cabinet string) int {
	if i := slices.IndexFunc(status.Cabinets, func(c report.Cabinet) bool { return c.Name == cabinet }); i >= 0 {
		return len(status.Cabinets[i].Slots)
	}
	return 0
}
