package cabinet

import (
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
)

// request is an accepted check-out or check-in. It lasts until the key has
// moved, it is cancelled, or it expires.
type request struct {
	ID     string            `json:"id"`
	Key    decision.KeyID    `json:"key"`
	Person decision.PersonID `json:"person"`
	Return bool              `json:"return,omitempty"`
	By     string            `json:"by,omitempty"`
	// Due is the due time that was asked for, if any.
	Due time.Time `json:"due,omitzero"`
	// Since is when it was accepted, and zero until the clock is trusted.
	Since time.Time `json:"since,omitzero"`
	// Offered says that a badge has had the slot released for it. From then on
	// it no longer goes ahead of the person's other choices.
	Offered bool `json:"offered,omitempty"`
}

func (m *Machine) request(key decision.KeyID, person decision.PersonID, giveBack bool) *request {
	for i, r := range m.requests {
		if r.Key == key && r.Person == person && r.Return == giveBack {
			return &m.requests[i]
		}
	}
	return nil
}

// dropRequests removes the requests that match, and reports whether any did.
func (s *step) dropRequests(matches func(request) bool) bool {
	before := len(s.requests)
	s.requests = slices.DeleteFunc(s.requests, matches)
	dropped := len(s.requests) < before
	s.changedRoot = s.changedRoot || dropped
	return dropped
}

// expireRequests ends a cabinet's requests that nobody came for. They go by the
// wall clock, since they outlast restarts, and a clock that is set back adds at
// most one more period.
func (s *step) expireRequests(c *cabinet) {
	if !s.now.Trusted {
		return
	}
	now := storableTime(s.now.Wall)
	for i, r := range s.requests {
		if c.keeps(s.own[r.Key]) && (r.Since.IsZero() || r.Since.After(now)) {
			s.requests[i].Since, s.changedRoot = now, true
		}
	}
	s.dropRequests(func(r request) bool {
		k := s.own[r.Key]
		if !c.keeps(k) || now.Before(r.Since.Add(c.RequestFor)) {
			return false
		}
		e := k.event(RequestExpired)
		e.Person, e.Request, e.By = r.Person, r.ID, r.By
		e.Code, e.Message = CodeNotUsed, reason.New("request_not_used", reason.Duration("limit", c.RequestFor))
		s.emit(e)
		return true
	})
}

func (c *cabinet) keeps(k *ownKey) bool { return k != nil && k.Cabinet == c.Name }

// Request is an accepted [CheckOut] or [CheckIn] that waits for its person's badge.
type Request struct {
	// ID is the command's.
	ID     string
	Key    decision.KeyID
	Person decision.PersonID
	Return bool
	// Since and Until are zero until the clock has been trusted.
	Since, Until time.Time
}

func (m *Machine) requestsAt(c *cabinet) []Request {
	var waiting []Request
	for _, r := range m.requests {
		if !c.keeps(m.own[r.Key]) {
			continue
		}
		shown := Request{ID: r.ID, Key: r.Key, Person: r.Person, Return: r.Return, Since: r.Since}
		if !r.Since.IsZero() {
			shown.Until = r.Since.Add(c.RequestFor)
		}
		waiting = append(waiting, shown)
	}
	return waiting
}
