package gateway

import (
	"context"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/internal/gateway/kiosk"
	"github.com/keyward-project/keyward/internal/locale"
)

// pairingKey holds the digest of each cabinet's kiosk, by the cabinet's name.
const pairingKey stateKey[[]byte] = "kiosk/"

// kioskAdapter is the gateway as its kiosks see it.
type kioskAdapter struct{ *Gateway }

func (k kioskAdapter) Screen(name string) (screen cabinet.Screen, ok bool) {
	k.runTurn(func(t *turn) {
		screen, ok = t.cabinets.Screen(name, t.now)
		screen.SiteLanguage = t.engine.Language(0) // also without a cabinet, for pairing
		l := locale.Choose(screen.Language, screen.SiteLanguage)
		screen.Notice.Text = t.displayText(l, screen.Notice)
		if p := screen.Prompt; p != nil && p.Fault != nil {
			p.Problem = t.bystander(l).Say(p.Fault)
		}
		screen.Title = t.engine.Cabinet(name).Name
	})
	return screen, ok
}

func (k kioskAdapter) Input(ctx context.Context, in cabinet.Input) error {
	return k.runTurnAndWait(ctx, func(t *turn) { t.stepCabinets(in) })
}

// codePad returns the access point and the keypad's name of a kiosk that takes codes, or nil.
func (w *wiring) codePad(name string) (p *accessPoint, keypad string) {
	c := w.cabinets[name]
	if c == nil || !c.Codes || c.Choose != string(cabinet.ChooseKiosk) {
		return nil, ""
	}
	return w.readers[c.Reader], kioskKeypad(name)
}

// kioskKeypad names the pad of a cabinet's kiosk among the keypads. No device has such a name.
func kioskKeypad(cabinet string) string { return "kiosk/" + cabinet }

func (k kioskAdapter) CodePad(name string) (pad kiosk.CodePad) {
	k.runTurn(func(t *turn) {
		if p, keypad := t.wiring.codePad(name); p != nil {
			pad.Offered, pad.AwaitsPIN = true, t.pins.Waiting(p.reader)
			if pad.AwaitsPIN {
				pad.Language = t.engine.Language(t.engine.Identify(t.pins.WaitingFor(p.reader)).Person)
			}
			pad.Typed, pad.Open = t.keypads.Typed(keypad, t.now)
		}
	})
	return pad
}

func (k kioskAdapter) TypeCode(ctx context.Context, name string, key byte) error {
	return k.runTurnAndWait(ctx, func(t *turn) {
		p, keypad := t.wiring.codePad(name)
		if p == nil {
			return
		}
		if digits, ended := t.keypads.Key(t.now, keypad, key); ended {
			t.enterCode(p, keypad, digits)
		}
	})
}

func (k kioskAdapter) Pairing(ctx context.Context, name string) ([]byte, error) {
	values, err := k.journal.State(ctx, string(pairingKey))
	return pairingKey.read(&stored{values: values})[name], err
}

func (k kioskAdapter) SavePairing(ctx context.Context, name string, digest []byte) error {
	return k.runTurnAndWait(ctx, func(t *turn) { pairingKey.put(t, name, digest) })
}
