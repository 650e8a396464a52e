package replicate

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/sync/event"
)

// maxTimeDelay is the longest round trip over which the server's time is passed on.
const maxTimeDelay = 4 * time.Second

// errPollOutdated ends a poll that asked for less than the gateway has come to need.
var errPollOutdated = errors.New("the poll is outdated")

// poller takes what the server sends down.
type poller struct {
	*Client
	seen           offer
	holdings       []decision.Holding
	holdingsDigest event.Hash
	codeUses       decision.CodeUses
	// executed holds the pending commands that the gateway has been given.
	executed []string
	// seenTasks holds the waiting tasks that have been started, and tasks those that run.
	seenTasks []string
	tasks     sync.WaitGroup
	// hardware is the stamp of the last hardware that it has been given.
	hardware *string
}

func (p *poller) run(ctx context.Context) {
	defer p.tasks.Wait()
	var retry backoff
	// The first poll is not held, so that the time and the health come at once.
	for hold := time.Duration(0); ; {
		answered, err := p.poll(ctx, hold)
		if ctx.Err() != nil {
			return
		}
		if errors.Is(err, errPollOutdated) {
			continue
		}
		p.noteContact(answered, err)
		p.compactCache(ctx)
		if err == nil {
			hold, retry = 2*p.options.StallTimeout, backoff{}
			continue
		}
		if errors.Is(err, ErrUnknownGateway) && !errors.Is(err, ErrReplaced) || errors.Is(err, errCertificate) {
			signal(p.credentialUnknown)
		}
		hold = 0
		retry.wait(ctx, p.relinked)
	}
}

func (p *poller) noteContact(answered bool, err error) {
	p.note(partPoll, err)
	p.mu.Lock()
	defer p.mu.Unlock()
	if answered && !p.health.Connected {
		signal(p.reconnected)
		p.sendStatusNow()
	}
	if p.health.Connected = answered; answered {
		p.health.LastContact = time.Now()
	}
	if err == nil && p.seen == (offer{}) && !p.health.Keeping {
		p.health.PolicyTime = p.health.LastContact
	}
}

func (p *poller) poll(ctx context.Context, hold time.Duration) (answered bool, err error) {
	health := p.Health()
	request := pollRequest{
		Capability: p.options.Capabilities.Latest(), Keeping: health.Keeping, Seen: p.seen, Commands: p.executed, Tasks: p.seenTasks, Hold: hold,
	}
	request.Hardware = p.lastHardware()
	if p.Policy() != nil {
		request.Have = &health.Revision
	}
	held, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	// This comes before the look at holdingsWanted, so that no call falls between the two.
	p.cancelPoll.Store(&cancel)
	if p.options.Holdings || p.holdingsWanted.Load() {
		p.cancelPoll.Store(nil)
		request.Holdings = &p.holdingsDigest
	}
	body, err := json.Marshal(request)
	if err != nil {
		return false, err
	}

	var a pollAnswer
	var unfinished error // what the gateway could not take, which must not hold up the policy
	sent := time.Now()
	err = p.link.Load().do(held, call{http.MethodPost, "poll", body, hold}, func(body io.Reader) (err error) {
		r := bufio.NewReader(body)
		if a, err = readJSONFrame[pollAnswer](r); err != nil {
			return fmt.Errorf("read the server's answer: %w", err)
		}
		answered = true
		p.cancelPoll.Store(nil)
		if delay := time.Since(sent) - a.Held; delay < maxTimeDelay && !a.Time.IsZero() {
			p.setTime(a.Time.Add(max(delay, 0)/2), a.Boot)
		}
		if unfinished = p.receiveHoldings(ctx, a.Holdings); unfinished != nil && request.Have == nil {
			return unfinished
		}
		return p.receivePolicy(ctx, a, r)
	})
	if err != nil {
		return answered, cmp.Or(context.Cause(held), err)
	}
	unfinished = cmp.Or(unfinished, p.execute(ctx, a.Commands, sent))
	p.startTasks(ctx, a.Tasks)
	p.receiveHardware(a.Hardware)
	if a.SendKept {
		unfinished = cmp.Or(unfinished, p.sendKept(ctx))
	}
	return true, unfinished
}

func (p *poller) receiveHoldings(ctx context.Context, update *holdingsUpdate) error {
	if update == nil {
		return nil
	}
	if err := p.receiveCodeUses(ctx, update); err != nil {
		return err
	}
	byKey := map[decision.KeyID]decision.Holding{}
	var before []decision.Holding
	if update.Partial {
		before = p.holdings
	}
	for _, holding := range slices.Concat(before, update.Put) {
		byKey[holding.Key] = holding
	}
	for _, key := range update.Delete {
		delete(byKey, key)
	}
	holdings := slices.SortedFunc(maps.Values(byKey), func(a, b decision.Holding) int { return cmp.Compare(a.Key, b.Key) })
	if err := p.gateway.SetHoldings(ctx, slices.Clone(holdings)); err != nil {
		return fmt.Errorf("take the keys' holders from the server: %w", err)
	}
	p.holdings, p.holdingsDigest = holdings, update.Digest
	return nil
}

// execute hands over new commands, expired ones too, so that they get an answer.
func (p *poller) execute(ctx context.Context, commands []Pending, sent time.Time) (failed error) {
	var executed []string
	for _, c := range commands {
		if c.Remaining != 0 || c.Action.Lapses() {
			c.Deadline = sent.Add(c.Remaining)
		}
		if !slices.Contains(p.executed, c.ID) {
			if err := p.gateway.Execute(ctx, c.Command); err != nil {
				failed = cmp.Or(failed, fmt.Errorf("carry out the server's command: %w", err))
				continue
			}
		}
		executed = append(executed, c.ID)
	}
	p.executed = executed
	return failed
}
