package device

import (
	"context"
	"time"
)

// reopenAfter is the wait before a device node is tried again.
const reopenAfter = 500 * time.Millisecond

// Keeper keeps a device node of this machine in use, for a driver that has neither a
// serial port nor a broker to do so. It is a [Device].
type Keeper struct {
	cancel context.CancelFunc
	done   chan struct{}
}

// Keep calls serve, and again whenever that has failed, until the keeper is closed. serve
// opens the node, reports it online, and returns when the node fails or ctx ends. Its
// error is reported as the cause of the outage.
func Keep(env Env, serve func(ctx context.Context) error) *Keeper {
	ctx, cancel := context.WithCancel(context.Background())
	k := &Keeper{cancel: cancel, done: make(chan struct{})}
	go func() {
		defer close(k.done)
		for logged := ""; ; {
			err := serve(ctx)
			if ctx.Err() != nil {
				return
			}
			env.Report.Offline(err)
			// The reporter keeps only an outage's first cause.
			if err.Error() != logged {
				logged = err.Error()
				env.Log.Warn("the device cannot be used", "error", err)
			}
			select {
			case <-ctx.Done():
				return
			case <-time.After(reopenAfter):
			}
		}
	}()
	return k
}

// Close returns once serve has. It may be called again.
func (k *Keeper) Close() error {
	k.cancel()
	<-k.done
	return nil
}
