package mqttpeer

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/mqttlink"
)

// answerTimeout is how long a device has to answer. It exceeds the time after
// which the embedded broker gives up on delivering.
const answerTimeout = 3 * time.Second

// ErrNoAnswer is the error of a command that the device did not confirm.
var ErrNoAnswer = errors.New("the device did not answer")

// Answer is what a device says about one output. Output is 0 if it does not say which.
type Answer struct {
	Output   int
	Unlocked bool
}

type pendingCommand struct {
	want Answer
	// outcome receives once, as the question leaves Peer.waiting.
	outcome chan error
}

// Ask sends messages once, and waits for the answer.
func (p *Peer) Ask(ctx context.Context, want Answer, messages ...mqttlink.Message) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, answerTimeout)
	defer cancel()
	q, err := p.expect(want)
	if err != nil {
		return err
	}
	defer p.forget(q)
	if err := p.send(ctx, want.Output, messages); err != nil {
		return err
	}
	select {
	case err = <-q.outcome:
	case <-ctx.Done():
		err = fmt.Errorf("%w on topic %q (check its power, Wi-Fi and MQTT settings)", ErrNoAnswer, p.options.Topic)
		defer p.resetConnection(err)
	}
	if err != nil && p.options.Relock != nil {
		p.relocking.Lock()
		p.unanswered[want.Output] = true
		p.relocking.Unlock()
	}
	return err
}

// Tell sends a harmless message, and waits for no answer.
func (p *Peer) Tell(ctx context.Context, m mqttlink.Message) error { return p.conn.Send(ctx, m) }

// Relock ends an unlock, with the command from [Options.Relock].
func (p *Peer) Relock(ctx context.Context, output int) error {
	command, err := p.options.Relock(output)
	if err != nil {
		return err
	}
	return p.Ask(ctx, Answer{Output: output}, command)
}

// Answered passes on an answer, to the oldest command that waits for it, and
// reports whether any did.
func (p *Peer) Answered(a Answer) (awaited bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if i := slices.IndexFunc(p.waiting, func(q *pendingCommand) bool { return q.want == a }); i >= 0 {
		p.waiting[i].outcome <- nil
		p.waiting = slices.Delete(p.waiting, i, i+1)
		return true
	}
	return false
}

func (p *Peer) expect(want Answer) (*pendingCommand, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.absent != nil {
		return nil, p.absent
	}
	q := &pendingCommand{want: want, outcome: make(chan error, 1)}
	p.waiting = append(p.waiting, q)
	return q, nil
}

func (p *Peer) forget(q *pendingCommand) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.waiting = slices.DeleteFunc(p.waiting, func(other *pendingCommand) bool { return other == q })
}

func (p *Peer) send(ctx context.Context, output int, messages []mqttlink.Message) error {
	p.relocking.Lock()
	defer p.relocking.Unlock()
	for _, m := range messages {
		if err := p.conn.Send(ctx, m); err != nil {
			return err
		}
	}
	delete(p.unanswered, output)
	return nil
}

// resetConnection cuts the connection, in case the command still waits in its socket.
func (p *Peer) resetConnection(cause error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.unresponsive = true
	p.report.Fault(device.FaultTimeout)
	p.report.Offline(cause)
	p.conn.Reset(cause)
}

// relockUnanswered follows each unanswered unlock with a relock. If the unlock
// is held up beyond the broker, where the gateway cannot take it back, the
// relock arrives right behind it.
func (p *Peer) relockUnanswered(ctx context.Context) {
	p.relocking.Lock()
	defer p.relocking.Unlock()
	for output := range p.unanswered {
		if command, err := p.options.Relock(output); err == nil && p.conn.Send(ctx, command) == nil {
			delete(p.unanswered, output)
		}
	}
}
