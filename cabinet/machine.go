package cabinet

import (
	"fmt"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
)

const (
	// maxWake bounds the sleep between ticks, so that a step of the wall clock
	// delays an overdue report by no more than this.
	maxWake = time.Minute
	// noticeFor is how long an outcome stays on display.
	noticeFor = 5 * time.Second
)

// Machine is the state of all cabinets of one gateway, which is the authority
// on their keys. It is not safe for concurrent use.
type Machine struct {
	cabinets []*cabinet
	// policy is that of the latest step, and engine adds the keys' faults to it.
	policy, engine *decision.Engine
	// holdings covers the cabinets' own keys, and those out elsewhere as the
	// server last told.
	holdings Holdings
	// own has the keys that this machine is the authority on.
	own      map[decision.KeyID]*ownKey
	requests []request
	synced   bool
	codeUses decision.CodeUses

	// started is false until a step has given the restored timers a clock.
	started bool
	// misplaced says that own may differ from what the policy assigns.
	misplaced   bool
	lastSession uint64
}

// cabinet is one cabinet, and what is going on in front of it.
type cabinet struct {
	Config
	slots []*slot
	// keys are the machine's own keys here, in the order of their slots.
	keys []*ownKey
	// stale says that keys and slots need comparing.
	stale bool

	session  *session
	approval *approval
	prompt   *prompt
	// askedUntil and noticeUntil are monotonic deadlines, and zero for none.
	askedUntil  time.Duration
	notice      Feedback
	noticeUntil time.Duration
}

// New returns the machine for these cabinets. stored has every entry that
// earlier results put in [Result.State], and is empty on a new gateway. Every
// slot is unknown until it has been [Sensed].
func New(cabinets []Config, stored map[string][]byte) (*Machine, error) {
	m := &Machine{holdings: Holdings{}, own: map[decision.KeyID]*ownKey{}}
	for _, config := range cabinets {
		if err := config.Check(); err != nil {
			return nil, err
		}
		if m.cabinet(config.Name) != nil {
			return nil, fmt.Errorf("two cabinets are named %q: rename one", config.Name)
		}
		c := &cabinet{Config: config.withDefaults()}
		for n := range config.Slots {
			c.slots = append(c.slots, &slot{number: n + 1})
		}
		c.hangDoors()
		m.cabinets = append(m.cabinets, c)
	}
	if err := m.restore(stored); err != nil {
		return nil, err
	}
	return m, nil
}

// Step applies one input under the given policy, which is nil while the gateway
// has none.
//
// A result that cannot be stored must not be acted on. The caller either keeps
// its events and state to store later, and answers each release with
// [UnlockFailed], or builds a new machine from what is stored.
func (m *Machine) Step(policy *decision.Engine, now decision.Moment, in Input) Result {
	s := &step{Machine: m, now: now}
	if !m.started {
		s.restartTimers()
	}
	if policy != nil && policy != m.policy {
		m.policy, m.misplaced = policy, true
		s.applyFaults()
	}
	// Holdings come first, so that a key which arrives with them keeps its holder.
	if _, holdings := in.(Synced); !holdings {
		s.reconcile()
	}
	in.apply(s)
	s.reconcile()
	s.save()
	return s.result
}

// step is one call of [Machine.Step].
type step struct {
	*Machine
	now    decision.Moment
	result Result

	changedKeys []decision.KeyID
	changedRoot bool
}

// reconcile brings the machine into line with the policy, the sensors and the time.
func (s *step) reconcile() {
	for {
		s.result.Wake = maxWake
		if !s.ready() {
			s.watchUnready()
			return
		}
		if s.misplaced {
			s.place()
		}
		for _, c := range s.cabinets {
			if c.stale {
				s.applyReadings(c)
			}
			s.expire(c)
		}
		// The end of a release can free a key for a move that had to wait, or
		// settle what hangs on a hook.
		if !s.misplaced && !slices.ContainsFunc(s.cabinets, func(c *cabinet) bool { return c.stale }) {
			return
		}
	}
}

func (m *Machine) ready() bool { return m.engine != nil && m.synced }

func (m *Machine) cabinet(name string) *cabinet {
	for _, c := range m.cabinets {
		if c.Name == name {
			return c
		}
	}
	return nil
}

// emit records an event. It is the only way in which an own key's holding changes.
func (s *step) emit(e Event) {
	e.Time, e.ClockUntrusted = storableTime(s.now.Wall), !s.now.Trusted
	if s.holdings.Apply(e) {
		s.touch(e.Key)
		if k := s.own[e.Key]; k != nil {
			k.LeftWith = 0
		}
	}
	s.result.Events = append(s.result.Events, e.worded())
}

// giveFeedback gives feedback at a cabinet.
func (s *step) giveFeedback(c *cabinet, f Feedback) {
	f.Cabinet, f.Text = c.Name, f.phrase.String()
	if f.For == 0 {
		f.For = noticeFor
	}
	c.notice, c.noticeUntil = f, s.now.Elapsed+f.For
	s.result.Feedback = append(s.result.Feedback, f)
}

// deny records a refusal and shows it.
func (s *step) deny(c *cabinet, e Event, v Verdict) {
	s.emit(v.explain(AccessDenied, e))
	s.giveFeedback(c, Feedback{Signal: SignalDenied, Person: e.Person, phrase: phrasef("Refused: %s", v.Reason), Refusal: v.Message})
}

// nameOf returns what people call a key.
func (m *Machine) nameOf(id decision.KeyID) string {
	if key, ok := m.engine.Key(id); ok && key.Label != "" {
		return key.Label
	}
	return string(id)
}
