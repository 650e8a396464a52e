package replicate

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"path/filepath"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
)

func (c *Client) openCache(ctx context.Context) error {
	c.cache = &cache{path: filepath.Join(c.options.Dir, "policy.db"), table: c.options.Capabilities, setAside: func(path string) {
		c.queueAlarm(FileCorrupt, reason.New("stored_policy_corrupt", reason.Text("path", path)))
	}}
	engine, err := c.cache.load(ctx)
	if err != nil {
		return err
	}
	c.note(partCache, c.cache.fault)
	if engine != nil {
		c.policy.Store(engine)
		stored := c.cache.label
		c.health.Revision, c.health.Keeping, c.health.PolicyTime = stored.Revision, stored.Keeping, stored.Time
	}
	return nil
}

// receivePolicy takes the records that follow an answer. Refusing a bad policy is
// no error: the poll has done its job, and waits for a later revision.
func (p *poller) receivePolicy(ctx context.Context, a pollAnswer, r *bufio.Reader) (err error) {
	switch current := p.Policy(); {
	case a.Current:
		p.seen = offer{}
	case a.Offer == offer{}:
		return nil
	case a.Offer.Content == contentSnapshot:
		err = p.receiveRecords(ctx, a, r, nil)
	case a.Offer.Content == contentChanges && current != nil:
		err = p.receiveRecords(ctx, a, r, current)
	case a.Offer.Content == contentRestrictions && current != nil:
		err = p.receiveRestrictions(ctx, a, r, current)
	default:
		err = badPolicyError{fmt.Errorf("this release cannot use %.32q (upgrade Keyward here)", a.Offer.Content)}
	}
	if _, bad := errors.AsType[badPolicyError](err); !bad {
		if err == nil {
			p.note(partPolicy, nil)
		}
		return err
	}
	p.seen = a.Offer
	p.note(partPolicy, fmt.Errorf("revision %d of the policy is refused, so the last good one stays: %w", a.Offer.Latest.Number, err))
	// The cause may quote a name or a badge, which has no place in the chain.
	p.raise(ctx, PolicyRefused, reason.New("policy_refused", reason.Number("revision", a.Offer.Latest.Number)))
	return nil
}

// receiveRecords applies records to base, or to nothing, storing them as they pass.
func (p *poller) receiveRecords(ctx context.Context, a pollAnswer, r *bufio.Reader, base *decision.Engine) error {
	builder := new(decision.Builder)
	if base != nil {
		builder = base.Builder()
	}
	var end policyEnd
	write := p.cache.begin(ctx, base == nil)
	defer write.abandon()
	engine, records, err := build(builder, write.tee(ctx, pagesIn(r, &end).public(p.options.Capabilities)))
	if err != nil {
		return err
	}
	p.seen = offer{}
	p.adopt(ctx, write, engine, label{Revision: end.Revision, Time: a.Time}, records)
	return nil
}

// adopt puts a policy in force even if it cannot be stored: a full disk must not
// keep a blocked badge working.
func (p *poller) adopt(ctx context.Context, write *cacheWrite, engine *decision.Engine, l label, records int) {
	write.commit(ctx, l, records)
	p.policy.Store(engine)
	// The gateway must know whose policy it is given: ids may differ between the two.
	p.mu.Lock()
	p.health.Keeping = l.Keeping
	p.mu.Unlock()
	p.gateway.SetPolicy(engine)
	p.mu.Lock()
	p.health.Revision = l.Revision
	p.mu.Unlock()
	p.sendStatusNow()
}

// receiveRestrictions keeps the gateway's policy, adding what can only refuse more.
func (p *poller) receiveRestrictions(ctx context.Context, a pollAnswer, r *bufio.Reader, own *decision.Engine) error {
	var offered []decision.Change
	err := pagesIn(r, new(policyEnd))(func(pg page) error {
		change, err := pg.decode()
		if err != nil {
			return badPolicyError{err}
		}
		offered = append(offered, change)
		return nil
	})
	if err != nil {
		return err
	}
	added := newRestrictions(own, offered)
	if l := p.cache.label; !l.Keeping || added.Len() > 0 {
		if !l.Keeping {
			p.raise(ctx, PolicyKept, reason.New("policy_kept", reason.Number("revision", l.Revision.Number),
				reason.Text("stamp", fmt.Sprintf("%.16s", l.Revision.Stamp))))
		}
		write := p.cache.begin(ctx, false)
		defer write.abandon()
		engine, records, err := build(own.Builder(), write.tee(ctx, pagesOfPolicy(added)))
		if err != nil {
			return err
		}
		l.Keeping = true
		p.adopt(ctx, write, engine, l, records)
	}
	p.seen = a.Offer
	return nil
}

// newRestrictions picks the blocks, revocations and lockdowns that own lacks. It lifts
// nothing and exempts nobody from a lockdown that is in force, and it leaves out a
// lockdown from the backup that own has seen lifted since.
func newRestrictions(own *decision.Engine, offered []decision.Change) (added decision.Policy) {
	blocks := map[decision.Badge]decision.Block{}
	lockdowns := map[decision.GroupID]decision.Lockdown{}
	for _, change := range offered {
		for _, block := range change.Put.Blocks {
			blocks[block.Badge] = block
		}
		for _, lockdown := range change.Put.Lockdowns {
			lockdowns[lockdown.DoorGroup] = lockdown
		}
	}
	for badge, block := range blocks {
		if _, blocked := own.Block(badge); !blocked {
			added.Blocks = append(added.Blocks, block)
		}
	}
	added.Codes = newRevocations(own, offered)
	lacks := func(kind decision.Kind, id decision.GroupID) bool {
		_, found := own.Group(kind, id)
		return !found
	}
	for doorGroup, lockdown := range lockdowns {
		last, _ := own.Lockdown(doorGroup)
		liftedSince := !lockdown.Time.IsZero() && last.Time.After(lockdown.Time)
		if !lockdown.Active || last.Active || liftedSince || doorGroup != 0 && lacks(decision.KindDoorGroup, doorGroup) {
			continue
		}
		lockdown.Exempt = slices.DeleteFunc(lockdown.Exempt, func(id decision.GroupID) bool { return lacks(decision.KindGroup, id) })
		added.Lockdowns = append(added.Lockdowns, lockdown)
	}
	return added
}

// sendKept gives the server what it needs to show who would regain access.
func (p *poller) sendKept(ctx context.Context) error {
	revision := p.cache.label.Revision
	body, err := encodeKept(p.Policy(), revision)
	if err == nil {
		path := fmt.Sprintf("kept?number=%d&stamp=%s", revision.Number, url.QueryEscape(revision.Stamp))
		err = p.link.Load().tell(ctx, call{method: http.MethodPut, path: path, body: body, hold: maxHold})
	}
	if err != nil {
		return fmt.Errorf("send the kept policy: %w", err)
	}
	// Two gateways on one credential would otherwise replace each other's kept policy without pause.
	sleep(ctx, lastRetry/10, nil)
	return nil
}

func (p *poller) compactCache(ctx context.Context) {
	if engine := p.Policy(); engine != nil {
		p.cache.compactIfNeeded(ctx, engine)
	}
	p.note(partCache, p.cache.fault)
}
