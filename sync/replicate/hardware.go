package replicate

import (
	"context"

	"github.com/keyward-project/keyward/sync/report"
)

// Hardware is one version of a gateway's devices and wiring, as set on the server.
// Gateways store it in this form too.
//
// Each version takes a revision of the policy, and goes only to a gateway that has
// the server's latest. So one from a restored server waits until that is accepted.
type Hardware struct {
	// Number counts a gateway's versions. Stamp is random, and tells apart those that
	// took the same number before and after a restore.
	Number int64  `json:"number"`
	Stamp  string `json:"stamp"`
	// Text is YAML, and holds no secret.
	Text string `json:"text"`
	// Bindings give the record for each name in Text that has one.
	Bindings []report.Binding `json:"bindings,omitempty"`
}

// HardwareOffer is the hardware that a gateway is to have.
type HardwareOffer struct {
	Hardware
	// Revision is the number of the policy's revision that it took.
	Revision int64 `json:"revision"`
	// LastGood is the latest earlier version that passed a gateway's check. It is for a
	// replacement, which has nothing to keep if it refuses the offer.
	LastGood *Hardware `json:"last_good,omitempty"`
	// SlotsElsewhere is as [HardwareStore.SlotsElsewhere] returns it. A gateway may give
	// up those slots while their keys are out.
	SlotsElsewhere map[string]int `json:"slots_elsewhere,omitempty"`
}

// HardwareState is what a gateway says of its hardware.
type HardwareState struct {
	// Stamp and Number are those of the last version that it took, and are zero before the first.
	Stamp  string `json:"stamp,omitempty"`
	Number int64  `json:"number,omitempty"`
	// Refused is the stamp of a version that it has refused since, and Cause says why.
	Refused string `json:"refused,omitempty"`
	Cause   string `json:"cause,omitempty"`
	// FromFile says that its file has devices, which it runs in place of the server's.
	FromFile bool `json:"from_file,omitempty"`
	// Text and Bindings are as in [Hardware], for what it runs.
	Text     string           `json:"text,omitempty"`
	Bindings []report.Binding `json:"bindings,omitempty"`
	// Unrelated says that the ids in Bindings may not be those of the server's policy.
	Unrelated bool `json:"unrelated,omitempty"`
	// SecretsDir is its folder for the secrets that the server's hardware names, and
	// Missing lists those that the version it took names, and that are not there.
	SecretsDir string   `json:"secrets_dir,omitempty"`
	Missing    []string `json:"missing,omitempty"`
}

// HardwareStore is a [Store] that keeps the gateways' hardware.
type HardwareStore interface {
	// HardwareOffer returns a gateway's latest version. It is asked only for a gateway
	// whose [Enrolment.Hardware] is set.
	HardwareOffer(ctx context.Context, gateway string) (HardwareOffer, error)
	// SlotsElsewhere returns, by a cabinet's id, how many of its slots another gateway has.
	SlotsElsewhere(ctx context.Context, gateway string) (map[string]int, error)
	// SaveHardwareState replaces what a gateway has said of its hardware.
	SaveHardwareState(ctx context.Context, gateway string, state HardwareState) error
}

// HardwareTaker is a [Gateway] that takes hardware from the server.
type HardwareTaker interface {
	// SetHardware gives a version to check, and to run if it passes. The verdict goes
	// in the state. The policy that the version took has been given before. It must
	// return at once, since the poll waits for it.
	SetHardware(offer HardwareOffer)
	// HardwareState is called at least every second. The client keeps the result.
	HardwareState() HardwareState
}
