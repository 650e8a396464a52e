package admin

import (
	"context"
	"fmt"

	"github.com/keyward-project/keyward/internal/server/authz"
)

// Replacement is all that a new machine needs to take a gateway's place.
type Replacement struct {
	// Token is a join token. The old gateway keeps its place until that is used.
	Token string `json:"token"`
	// Hardware is what the new gateway gets. Its Secrets are not on the server, so each
	// must be restored, or made anew.
	Hardware Hardware `json:"hardware"`
	// Adopted says that the hardware is the old gateway's file, adopted just now.
	Adopted bool `json:"adopted,omitempty"`
}

// ReplaceGateway returns a join token under which a new machine gets a gateway's name and
// hardware. If the server has only a copy of the gateway's file, that is adopted.
func (s *Service) ReplaceGateway(ctx context.Context, who authz.Principal, gateway string) (r Replacement, err error) {
	if err := need(who, authz.Gateways, authz.Create); err != nil {
		return r, err
	}
	if r.Hardware, err = s.Hardware(ctx, who, gateway); err != nil {
		return r, err
	}
	if r.Adopted = r.Hardware.State == HardwareUnset && r.Hardware.Copy != nil; r.Adopted {
		if r.Hardware, err = s.AdoptHardware(ctx, who, gateway, r.Hardware.Version); err != nil {
			return r, fmt.Errorf("adopt the copy of the gateway's file: %w", err)
		}
	}
	r.Token, err = s.Enroll(ctx, who, gateway)
	return r, err
}
