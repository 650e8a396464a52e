package gateway

import (
	"context"

	"github.com/keyward-project/keyward/cabinet"
)

// pairingKey holds the digest of each cabinet's kiosk, by the cabinet's name.
const pairingKey stateKey[[]byte] = "kiosk/"

// kioskAdapter is the gateway as its kiosks see it.
type kioskAdapter struct{ *Gateway }

func (k kioskAdapter) Screen(name string) (screen cabinet.Screen, ok bool) {
	k.runTurn(func(t *turn) {
		screen, ok = t.cabinets.Screen(name, t.now)
		screen.Notice.Text = t.displayText(screen.Notice)
	})
	return screen, ok
}

func (k kioskAdapter) Input(ctx context.Context, in cabinet.Input) error {
	return k.runTurnAndWait(ctx, func(t *turn) { t.stepCabinets(in) })
}

func (k kioskAdapter) Pairing(ctx context.Context, name string) ([]byte, error) {
	values, err := k.journal.State(ctx, string(pairingKey))
	return pairingKey.read(&stored{values: values})[name], err
}

func (k kioskAdapter) SavePairing(ctx context.Context, name string, digest []byte) error {
	return k.runTurnAndWait(ctx, func(t *turn) { pairingKey.put(t, name, digest) })
}
