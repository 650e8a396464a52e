package gateway

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/replicate"
)

// source is where the hardware comes from: the file if that has devices, and
// otherwise the server. A change replaces it whole.
type source struct {
	// file is the configuration as it was last read without a fault, and inForce is
	// that with the hardware that runs.
	file, inForce *config.Config
	// taken is the server's last version that passed the check, and secrets are those that it names.
	taken   replicate.Hardware
	secrets []config.DeviceSecret
	// text is the hardware that runs, without secrets.
	text string
	// fault is why taken did not run as it is when the gateway started.
	fault error
}

// refusal is a version of the server's hardware that did not pass the check.
type refusal struct {
	stamp  string
	number int64
	cause  string
}

func newSource(file *config.Config, taken replicate.Hardware) (*source, error) {
	s := &source{file: file, inForce: file, taken: taken}
	h, err := config.ReadHardware("hardware", []byte(taken.Text))
	if err == nil {
		s.secrets = h.Secrets()
	}
	switch {
	case file.HasDevices():
		// The server then goes without a copy, which is no reason to refuse a file.
		if copied, err := file.FileHardware(); err == nil {
			s.text = copied.YAML()
		}
		return s, nil
	case taken.Stamp == "":
		return s, nil
	}
	s.text = taken.Text
	s.inForce, err = file.WithHardware(taken.Text)
	return s, err
}

// runsTaken reports whether the hardware that runs is the server's.
func (s *source) runsTaken() bool { return s.taken.Stamp != "" && !s.file.HasDevices() }

// openSource never fails: a gateway that runs can be given other hardware.
func openSource(file *config.Config) *source {
	taken, fault := file.StoredHardware()
	s, err := newSource(file, taken)
	if err != nil {
		fault = err
		// If it is the file's broker that no longer suits, the devices on serial ports can go on.
		if s, err = newSource(file.WithDefaultBroker(), taken); err != nil {
			s = &source{inForce: file}
		}
	}
	s.file, s.fault = file, fault
	return s
}

// copySecrets readies the server's hardware for the day that the file loses its devices.
func (g *Gateway) copySecrets(s *source) {
	if s.file.HasDevices() && len(s.secrets) > 0 {
		if err := s.file.CopySecrets(s.secrets); err != nil {
			g.log.Warn("a secret that the server's hardware names is not copied for it", "error", err)
		}
	}
}

func (g *Gateway) currentSource() *source {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.source
}

// switchSource starts the hardware of next. Its turn begins with first. The caller holds g.changing.
func (g *Gateway) switchSource(ctx context.Context, next *source, first func(*turn)) error {
	g.copySecrets(next)
	return g.hardware.Reconfigure(ctx, next.inForce, func(stopped []string) {
		g.runTurn(func(t *turn) {
			first(t)
			t.source = next
			t.rewire(newWiring(&next.inForce.Gateway), stopped)
		})
	})
}

// SetHardware leaves the work to [Gateway.takeOffer], so that no block waits behind it.
// Only the latest offer counts.
func (u upstream) SetHardware(offer replicate.HardwareOffer) {
	select {
	case <-u.offers:
	default:
	}
	u.offers <- offer
}

func (g *Gateway) takeOffer(ctx context.Context, offer replicate.HardwareOffer) {
	g.changing.Lock()
	defer g.changing.Unlock()
	err := g.take(ctx, offer.Hardware, offer.SlotsElsewhere)
	if err == nil || ctx.Err() != nil {
		return
	}
	if offer.LastGood != nil && g.currentSource().taken.Stamp == "" {
		if err := g.take(ctx, *offer.LastGood, offer.SlotsElsewhere); err != nil {
			g.log.Warn("the last good hardware is refused too", "version", offer.LastGood.Number, "error", err)
		}
	}
	g.log.Warn("the server's hardware is refused", "version", offer.Number, "error", err)
	g.runTurn(func(t *turn) {
		t.refused = refusal{offer.Stamp, offer.Number, err.Error()}
		why := reason.New("hardware_refused", reason.Number("version", offer.Number), reason.Detail("fault", err.Error()))
		t.record(event.Event{Type: event.HardwareRefused, Code: "hardware_refused", Message: why})
	})
}

// take checks a version, stores it and, unless the file has devices, starts it. After
// an error nothing has changed.
func (g *Gateway) take(ctx context.Context, h replicate.Hardware, slotsElsewhere map[string]int) error {
	before := g.currentSource()
	file := before.file
	if err := file.CheckHardware(h.Text); err != nil {
		return err
	}
	next, err := newSource(file, h)
	if err != nil {
		return err
	}
	g.runTurn(func(t *turn) { err = t.checkLoans(newWiring(&next.inForce.Gateway), slotsElsewhere) })
	if err != nil {
		return err
	}
	// What runs must be on disk, or a power cut would undo it unseen.
	if err := file.StoreHardware(h); err != nil {
		return err
	}
	if file.HasDevices() {
		g.copySecrets(next)
		g.runTurn(func(t *turn) {
			t.source, t.refused = next, refusal{}
			t.record(event.Event{Type: event.HardwareApplied, Code: "standby", Message: reason.New("hardware_standby", reason.Number("version", h.Number))})
		})
		return nil
	}
	err = g.switchSource(ctx, next, func(t *turn) {
		t.refused = refusal{}
		t.record(event.Event{Type: event.HardwareApplied, Code: "applied", Message: reason.New("hardware_applied", reason.Number("version", h.Number))})
	})
	if err != nil {
		return errors.Join(err, file.StoreHardware(before.taken))
	}
	g.log.Info("the server's hardware is applied", "version", h.Number)
	return nil
}

// checkLoans refuses a wiring that takes away the slot of a key that is out. The server
// has checked that too, but only for the loans that it knew of then.
func (t *turn) checkLoans(next *wiring, slotsElsewhere map[string]int) error {
	next = next.withCabinetIDs(t.policy)
	for _, c := range t.cabinets.Status() {
		kept := slotsElsewhere[c.Name]
		if wired := next.cabinets[c.Name]; wired != nil {
			kept = max(kept, len(wired.slots))
		}
		for _, h := range c.Keys {
			if key, _ := t.engine.Key(h.Key); h.State == decision.Issued && key.Slot > kept && key.Slot <= len(c.Slots) {
				return message.NewError(errkind.ErrConflict,
					reason.New("hardware_slot_on_loan", reason.Number("slot", key.Slot), reason.Text("cabinet", t.engine.Cabinet(c.Name).Name)))
			}
		}
	}
	return nil
}

func (u upstream) HardwareState() replicate.HardwareState {
	u.mu.Lock()
	s := u.source
	state := replicate.HardwareState{
		Refused: u.refused.stamp, Cause: u.refused.cause, FromFile: s.file.HasDevices(),
		Text: s.text, Bindings: slices.Clone(u.names.Bindings), Unrelated: u.names.Unrelated, SecretsDir: s.file.SecretsDir(),
	}
	u.mu.Unlock()
	// Without the stamp, the server sends again what did not start.
	if s.fault == nil {
		state.Stamp, state.Number = s.taken.Stamp, s.taken.Number
	}
	if len(state.Text) > config.MaxHardwareBytes {
		state.Text, state.Bindings = "", nil
	}
	for _, secret := range s.secrets {
		if _, err := os.Stat(filepath.Join(state.SecretsDir, secret.File)); err != nil {
			state.Missing = append(state.Missing, secret.File)
		}
	}
	return state
}

// sourceProblems says what is wrong with the hardware from the server.
func (t *turn) sourceProblems() (problems []*reason.Message) {
	if fault := t.source.fault; fault != nil {
		problems = append(problems, storedHardwareProblem(fault))
	}
	if r := t.refused; r.stamp != "" {
		problems = append(problems, reason.New("problem_hardware_refused", reason.Number("version", r.number), reason.Detail("fault", r.cause)))
	}
	return problems
}

func storedHardwareProblem(fault error) *reason.Message {
	return reason.New("problem_hardware_stored", reason.Detail("fault", fault.Error()))
}
