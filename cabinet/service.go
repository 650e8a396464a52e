package cabinet

import (
	"cmp"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
)

// fault is an answer that has taken a key out of service here. It holds until the
// policy's [decision.Key.ServiceAsOf] shows that the server has heard of it, or has
// put the key back in service since.
type fault struct {
	Reason string    `json:"reason"`
	Since  time.Time `json:"since"`
}

func (b borrower) inService(id decision.KeyID) bool {
	key, _ := b.engine.Key(id)
	return key.OutOfService == ""
}

// outOfService refuses a key that is out of service to all but those who look after it.
func (b borrower) outOfService(id decision.KeyID) (Verdict, bool) {
	key, _ := b.engine.Key(id)
	if key.OutOfService == "" {
		return Verdict{}, false
	}
	person, _ := b.engine.Person(b.id)
	return refuse(CodeOutOfService, reason.New("key_out_of_service", reason.Text("why", key.OutOfService))), !b.engine.LooksAfter(person, id, b.now)
}

// reportFault records a [KeyOutOfService] event, and takes its key out of service at once.
func (s *step) reportFault(k *ownKey, e Event) {
	// A clock that is behind must not date the fault before what is known to precede it.
	key, _ := s.policy.Key(k.id)
	e.Since = s.now.Wall
	for _, earlier := range []time.Time{key.ServiceAsOf, k.Fault.Since} {
		if next := earlier.Add(time.Millisecond); e.Since.Before(next) {
			e.Since = next
		}
	}
	e.Since = storableTime(e.Since)
	k.Fault = fault{Reason: e.Question, Since: e.Since}
	s.touch(k.id)
	s.emit(e)
	s.applyFaults()
}

// applyFaults makes the engine the policy with the faults that the server has yet to
// hear of, so that every rule sees them.
func (s *step) applyFaults() {
	var faulty []decision.Key
	for _, k := range s.own {
		if k.Fault.Reason == "" {
			continue
		}
		if key, listed := s.policy.Key(k.id); listed && k.Fault.Since.After(key.ServiceAsOf) {
			key.OutOfService = cmp.Or(key.OutOfService, k.Fault.Reason)
			faulty = append(faulty, key)
		} else {
			k.Fault = fault{}
			s.touch(k.id)
		}
	}
	s.engine = s.policy
	if len(faulty) == 0 {
		return
	}
	// The name of a question is always a valid reason.
	if engine, err := s.policy.Apply(decision.Change{Put: decision.Policy{Keys: faulty}}); err == nil {
		s.engine = engine
	}
}
