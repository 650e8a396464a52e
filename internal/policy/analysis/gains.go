package analysis

import "github.com/keyward-project/keyward/decision"

// Gain is what one person has under the server's policy and not under the
// gateway's, at any time in the coming week, or once the lockdowns are lifted.
type Gain struct {
	Person decision.PersonID `json:"person"`
	Name   string            `json:"name"`
	Badges []decision.Badge  `json:"badges,omitempty"`
	Doors  []string          `json:"doors,omitempty"`
	Keys   []decision.KeyID  `json:"keys,omitempty"`
	// PIN says that a PIN which has since been changed would work again.
	PIN bool `json:"pin,omitempty"`
}
