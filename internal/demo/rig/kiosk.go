package rig

import (
	"context"

	"github.com/keyward-project/keyward/internal/gateway/control"
)

// PairKiosk returns a link that makes a browser a cabinet's kiosk, in place of any other.
func (r *Rig) PairKiosk(ctx context.Context, cabinet string) (string, error) {
	pairing, err := control.Client{Dir: r.config.GatewayDir()}.PairKiosk(ctx, cabinet)
	return "http://" + r.config.Gateway.Listen + pairing.Link, err
}
