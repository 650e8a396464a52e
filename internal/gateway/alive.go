package gateway

import "context"

// Alive runs an empty turn through the mutex and the recorder, as a badge would, and
// returns when it is done. A disk that cannot be written is not a failure here: a
// restart would not mend it, and would stop the exit buttons.
func (g *Gateway) Alive(ctx context.Context) error {
	if g.runTurnAndWait(ctx, func(*turn) {}) != nil {
		return ctx.Err()
	}
	return nil
}
