package replicate

import (
	"context"
	"math/rand/v2"
	"time"
)

const (
	firstRetry = 100 * time.Millisecond
	lastRetry  = 3 * time.Second
)

// backoff spaces out retries. The jitter keeps the gateways of a server that
// comes back from arriving together.
type backoff struct{ ceiling time.Duration }

func (b *backoff) wait(ctx context.Context, wake <-chan struct{}) {
	b.ceiling = min(max(2*b.ceiling, firstRetry), lastRetry)
	sleep(ctx, b.ceiling/2+rand.N(b.ceiling/2), wake)
}

// sleep returns after d, or sooner if ctx ends or wake delivers.
func sleep(ctx context.Context, d time.Duration, wake <-chan struct{}) {
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-timer.C:
	case <-wake:
	case <-ctx.Done():
	}
}

// signal leaves a value in a channel with room for one.
func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
