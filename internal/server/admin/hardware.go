package admin

import (
	"context"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/policy/binding"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/etag"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/capability"
	"github.com/keyward-project/keyward/sync/replicate"
	"github.com/keyward-project/keyward/sync/report"
)

// HardwareState says what has become of the latest version of a gateway's hardware.
type HardwareState string

// The states.
const (
	// HardwareUnset means that the server has no version.
	HardwareUnset HardwareState = "unset"
	// HardwarePending means that the gateway has not answered, as when it is offline.
	HardwarePending HardwareState = "pending"
	// HardwareApplied means that the gateway has checked, stored and started it. A device
	// may still be offline.
	HardwareApplied HardwareState = "applied"
	// HardwareRefused means that the gateway keeps what it had.
	HardwareRefused HardwareState = "refused"
	// HardwareStandby means that the gateway has checked and stored it, and goes on
	// with its file for as long as that has devices.
	HardwareStandby HardwareState = "standby"
	// HardwareHeld means that the gateway waits for a restored server's policy to be accepted.
	HardwareHeld HardwareState = "held"
	// HardwareTooOld means that the gateway's release takes no hardware from the server.
	HardwareTooOld HardwareState = "too_old"
)

// Hardware is a gateway's devices and wiring, as set on the server.
type Hardware struct {
	Gateway string `json:"gateway"`
	Online  bool   `json:"online"`
	// Set is the latest version, with the names that its records have now. It is empty,
	// not nil, if there is none. The caller may change it, for [Service.SetHardware].
	Set *config.Hardware `json:"-"`
	// Number is that of the latest version, or zero.
	Number int64 `json:"number"`
	// Version changes with Set, and so also with a rename.
	Version etag.Tag      `json:"version"`
	State   HardwareState `json:"state"`
	// Cause is why the gateway refused it.
	Cause string `json:"cause,omitempty"`
	// Running is the number of the version that the gateway last said it runs, or zero.
	Running int64 `json:"running,omitempty"`
	// FromFile says that the gateway runs the devices of its own file.
	FromFile bool `json:"from_file,omitempty"`
	// Devices are those that the gateway runs, as it last reported them.
	Devices []report.Device `json:"devices,omitempty"`
	// Copy is what a gateway of this name ran at Copied without this server having set
	// it: usually its file, less the secrets. It is for [Service.AdoptHardware], and may be nil.
	Copy   *config.Hardware `json:"-"`
	Copied time.Time        `json:"copied,omitzero"`
	// Secrets are those that Set names. They lie in the gateway's SecretsDir, which is
	// empty until it has reported.
	Secrets    []HardwareSecret `json:"secrets,omitempty"`
	SecretsDir string           `json:"secrets_dir,omitempty"`
}

// HardwareSecret is a device's key or password, which only its gateway has.
type HardwareSecret struct {
	config.DeviceSecret
	// Missing says that the gateway has reported that it lacks the file.
	Missing bool `json:"missing,omitempty"`
}

// How a version of hardware came about.
const (
	HardwareSet        = "set"
	HardwareAdopted    = "adopted"
	HardwareRolledBack = "rolled_back"
)

// HardwareVersion is one entry in the history of a gateway's hardware.
type HardwareVersion struct {
	Number int64     `json:"number"`
	Made   time.Time `json:"made"`
	By     string    `json:"by,omitempty"`
	ByName string    `json:"by_name,omitempty"`
	// Origin is [HardwareSet], [HardwareAdopted] or [HardwareRolledBack], and Source
	// the version that a roll-back went back to.
	Origin string `json:"origin"`
	Source int64  `json:"source,omitempty"`
	// Passed is when a gateway first took it, and Refusal why one did not. A version that
	// was replaced before any gateway saw it has neither.
	Passed  time.Time `json:"passed,omitzero"`
	Refusal string    `json:"refusal,omitempty"`
	// Set has the names that its records have now.
	Set *config.Hardware `json:"-"`
}

// Hardware returns a gateway's hardware, and what the gateway has made of it.
func (s *Service) Hardware(ctx context.Context, who authz.Principal, gateway string) (Hardware, error) {
	if err := needEverywhere(who, authz.Hardware, authz.View); err != nil {
		return Hardware{}, err
	}
	return s.hardware(ctx, gateway)
}

func (s *Service) hardware(ctx context.Context, gateway string) (Hardware, error) {
	stored, err := s.store.Hardware(ctx, gateway)
	if err != nil {
		return Hardware{}, err
	}
	policy, err := s.store.Policy(ctx)
	if err != nil {
		return Hardware{}, err
	}
	latest, err := openHardware(policy, stored.Latest.Hardware)
	if err != nil {
		return Hardware{}, err
	}
	g, said := stored.Gateway, stored.State
	h := Hardware{
		Gateway: g.Name, Online: g.Online(time.Now()), Set: withCabinetNames(policy, latest.Hardware), Number: stored.Latest.Number,
		Version: latest.version(stored.Latest.Stamp), State: hardwareState(stored),
	}
	if h.State == HardwareTooOld {
		said = replicate.HardwareState{}
	}
	if h.FromFile, h.SecretsDir = said.FromFile, said.SecretsDir; !h.FromFile {
		h.Running = said.Number
	}
	if h.State == HardwareRefused {
		h.Cause = said.Cause
	}
	if g.Active() && !g.Contact.Before(g.Enrolled) {
		h.Devices = g.Status.Devices
	}
	for _, secret := range h.Set.Secrets() {
		h.Secrets = append(h.Secrets, HardwareSecret{secret, slices.Contains(said.Missing, secret.File)})
	}
	// A copy from a later release may not be readable, which only an adoption need report.
	if copied, err := openCopy(policy, stored.Copy); err == nil && !stored.Copied.IsZero() {
		h.Copy, h.Copied = withCabinetNames(policy, copied.Hardware), stored.Copied
	}
	return h, nil
}

func hardwareState(h store.GatewayHardware) HardwareState {
	switch g, stamp := h.Gateway, h.Latest.Stamp; {
	case g.Outdated && g.Capability < capability.TakesHardware:
		return HardwareTooOld
	case stamp == "":
		return HardwareUnset
	case h.State.Refused == stamp:
		return HardwareRefused
	case h.State.Stamp == stamp && h.State.FromFile:
		return HardwareStandby
	case h.State.Stamp == stamp:
		return HardwareApplied
	case g.Keeping && !h.Reported.IsZero():
		return HardwareHeld
	}
	return HardwarePending
}

// AwaitHardware is [Service.Hardware], but waits up to patience while the latest version
// is pending at a gateway that is online.
func (s *Service) AwaitHardware(ctx context.Context, who authz.Principal, gateway string, patience time.Duration) (Hardware, error) {
	const interval = 50 * time.Millisecond
	for deadline := time.Now().Add(patience); ; {
		h, err := s.Hardware(ctx, who, gateway)
		if err != nil || h.State != HardwarePending || !h.Online || !time.Now().Before(deadline) {
			return h, err
		}
		select {
		case <-ctx.Done():
			return h, ctx.Err()
		case <-time.After(interval):
		}
	}
}

// HardwareHistory lists the versions of a gateway's hardware, the latest first.
func (s *Service) HardwareHistory(ctx context.Context, who authz.Principal, gateway string) ([]HardwareVersion, error) {
	v, err := s.authorize(ctx, who, authz.Hardware, authz.View)
	if err != nil {
		return nil, err
	}
	if _, err := s.store.Hardware(ctx, gateway); err != nil {
		return nil, err
	}
	versions, err := s.store.HardwareVersions(ctx, gateway)
	if err != nil {
		return nil, err
	}
	history := make([]HardwareVersion, len(versions))
	for i, stored := range versions {
		opened, err := openHardware(v.policy, stored.Hardware)
		if err != nil {
			return nil, err
		}
		history[i] = HardwareVersion{
			Number: stored.Number, Made: stored.Made, Origin: stored.Origin, Source: stored.Source,
			Passed: stored.Passed, Refusal: stored.Refusal, Set: withCabinetNames(v.policy, opened.Hardware),
		}
		history[i].By, history[i].ByName = v.showActor(stored.By)
	}
	return history, nil
}

// boundHardware is hardware with the record of each of its names. Its cabinets go by their ids.
type boundHardware struct {
	*config.Hardware
	bindings []report.Binding
}

// openHardware reads a stored version, and gives it the names that its records have now.
func openHardware(policy *decision.Engine, stored replicate.Hardware) (boundHardware, error) {
	h, err := config.ReadHardware("hardware", []byte(stored.Text))
	if err != nil {
		return boundHardware{}, err
	}
	useCabinetIDs(policy, h)
	bindings := h.FollowRenames(binding.Follow(binding.Pin(h.Names(), stored.Bindings), policy, policy))
	return boundHardware{h, bindings}, nil
}

// useCabinetIDs names each cabinet as keys and gateways do.
func useCabinetIDs(policy *decision.Engine, h *config.Hardware) {
	for i, c := range h.Cabinets {
		h.Cabinets[i].Name = policy.Cabinet(c.Name).ID
	}
}

// withCabinetNames returns a copy of h that names each cabinet as people do.
func withCabinetNames(policy *decision.Engine, h *config.Hardware) *config.Hardware {
	shown := *h
	shown.Cabinets = slices.Clone(h.Cabinets)
	for i, c := range shown.Cabinets {
		shown.Cabinets[i].Name = policy.Cabinet(c.Name).Name
	}
	return &shown
}

// openCopy is [openHardware] for what a gateway runs.
func openCopy(policy *decision.Engine, running replicate.HardwareState) (boundHardware, error) {
	if running.Unrelated {
		running.Bindings = binding.Restore(running.Bindings, policy)
	}
	return openHardware(policy, replicate.Hardware{Text: running.Text, Bindings: running.Bindings})
}

func (h boundHardware) version(stamp string) etag.Tag { return etag.Of([]string{stamp, h.YAML()}) }
