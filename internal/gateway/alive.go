package gateway

import "context"

// Alive sends an empty turn the way that a badge goes, through the mutex and
// the recorder, and returns when it has come out. A disk that refuses to be
// written is no failure here: a restart would not mend it, and would stop the
// exit buttons.
func (g *Gateway) Alive(ctx context.Context) error {
	if g.takeAndWait(ctx, func(*turn) {}) != nil {
		return ctx.Err()
	}
	return nil
}
