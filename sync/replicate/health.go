package replicate

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/sync/event"
)

// The alarms that a [Client] records.
const (
	// JournalForked: the server's copy of the journal differs from the gateway's.
	JournalForked = event.JournalForked
	// JournalDamaged: an event on the gateway's disk does not match its hash.
	JournalDamaged = event.JournalDamaged
	// HistoryLost: the server lacks events that it had confirmed.
	HistoryLost = event.HistoryLost
	// HistoryChanged: the server has other events than it had confirmed.
	HistoryChanged = event.HistoryChanged
	// EventsRefused: the server answers, but keeps refusing the next event.
	EventsRefused = event.EventsRefused
	// PolicyRefused: the server's policy is faulty, so the last good one stays.
	PolicyRefused = event.PolicyRefused
	// PolicyKept: the server has lost the gateway's revision of the policy.
	PolicyKept = event.PolicyKept
	// FileCorrupt: the stored policy or the credential has been set aside.
	FileCorrupt = event.FileCorrupt
)

// Health is the condition of a [Client]. The backlog is in the journal's.
type Health struct {
	// Name is the gateway's name on the server, or "" before it has enrolled.
	Name string
	// Connected says that the server answered the last poll.
	Connected bool
	// LastContact is when it last did in this run, or zero.
	LastContact time.Time
	Revision    Revision
	// PolicyTime is when the policy was last known to be the server's latest, or
	// zero. From before this run, it is the server's time when it was stored.
	PolicyTime time.Time
	// Keeping is as in [Report].
	Keeping bool
	// Problems say in words what is wrong and what to do about it.
	Problems []string
	// Messages has each of the Problems as data.
	Messages []*reason.Message
}

// part is something that can go wrong by itself.
type part int

const (
	partEnroll part = iota
	partPoll
	partUpload
	partPolicy
	partCache
	parts
)

// Health returns the client's condition, without any I/O.
func (c *Client) Health() Health {
	c.mu.Lock()
	defer c.mu.Unlock()
	h := c.health
	for p, err := range c.problems {
		// An upload that fails while the poll fails too is not a second problem.
		if err != nil && (part(p) != partUpload || c.problems[partPoll] == nil) {
			h.Messages = append(h.Messages, reason.New("problem_sync", reason.Detail("cause", err.Error())))
		}
	}
	h.Messages = slices.CompactFunc(h.Messages, func(a, b *reason.Message) bool { return a.String() == b.String() })
	if h.Keeping {
		h.Messages = append(h.Messages, reason.New("problem_policy_kept"))
	}
	h.Problems = reason.Texts(h.Messages)
	return h
}

// note records how a part fared. It logs only when the part starts or stops
// failing, so that a long outage does not fill the log.
func (c *Client) note(p part, err error) {
	if errors.Is(err, ErrUnknownGateway) || errors.Is(err, ErrRevoked) || errors.Is(err, ErrTokenRefused) {
		err = fmt.Errorf("%w (%s)", err, enrollAgain)
	}
	c.mu.Lock()
	before := c.problems[p]
	c.problems[p] = err
	c.mu.Unlock()
	name := [parts]string{"enrolling", "polling", "sending events", "taking the policy", "storing the policy"}[p]
	switch {
	case before == nil && err != nil:
		c.log.Warn("sync has a problem", "with", name, "error", err)
	case before != nil && err == nil:
		c.log.Info("sync works again", "with", name)
	}
}

// alarms wait here while the journal cannot be written.
type alarms struct {
	mu      sync.Mutex
	waiting []event.Event
	// last keeps a retry from raising its alarm again.
	last map[event.Type]string
}

const maxWaitingAlarms = 100

func (c *Client) raise(ctx context.Context, kind event.Type, why *reason.Message) {
	c.queueAlarm(kind, why)
	c.recordAlarms(ctx)
}

func (c *Client) queueAlarm(kind event.Type, why *reason.Message) {
	a, text := &c.alarms, why.String()
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.last[kind] == text {
		return
	}
	if a.last == nil {
		a.last = map[event.Type]string{}
	}
	a.last[kind] = text
	c.log.Error("sync raised an alarm", "type", kind, "reason", text)
	if len(a.waiting) < maxWaitingAlarms {
		a.waiting = append(a.waiting, event.Event{Type: kind, Alarm: true, Reason: text, Message: why})
	}
}

func (c *Client) recordAlarms(ctx context.Context) {
	a := &c.alarms
	a.mu.Lock()
	defer a.mu.Unlock()
	for len(a.waiting) > 0 && c.gateway.Record(ctx, a.waiting[0]) == nil {
		a.waiting = a.waiting[1:]
	}
}
