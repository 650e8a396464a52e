package notify

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision"
)

const (
	// reminderDelay lets the reports of keys that fall due together arrive, from
	// several cabinets and the desk, so that they share a message.
	reminderDelay    = time.Minute
	reminderInterval = 15 * time.Minute
)

// reminder is a list of overdue keys, and who is to have it.
type reminder struct {
	recipient
	address string
	// holder is zero for the list of everyone's keys.
	holder decision.PersonID
	loans  []decision.Holding
}

func (n *Notifier) remindEvery() time.Duration {
	if m := n.config.Notifications.Mail; m != nil {
		return m.RemindEvery
	}
	return 0
}

// reminders lists everyone who has overdue keys to hear of. A key counts once
// its cabinet or the desk has reported it, and not by the clock alone, since it
// may be back in a cabinet that is offline.
func (n *Notifier) reminders(ctx context.Context) ([]reminder, *decision.Engine, error) {
	m := n.config.Notifications.Mail
	if m == nil {
		return nil, nil, nil
	}
	loans, err := n.db.Holdings(ctx)
	loans = slices.DeleteFunc(loans, func(h decision.Holding) bool { return h.State != decision.Issued || !h.Overdue })
	if err != nil || len(loans) == 0 {
		return nil, nil, err
	}
	policy, err := n.db.Policy(ctx)
	if err != nil {
		return nil, nil, err
	}
	var all []reminder
	for _, address := range m.OverdueTo {
		all = append(all, reminder{recipient{"overdue keys to " + address, byMail, reminderInterval}, address, 0, loans})
	}
	byHolder := map[decision.PersonID][]decision.Holding{}
	for _, h := range loans {
		byHolder[h.Holder] = append(byHolder[h.Holder], h)
	}
	for _, id := range slices.Sorted(maps.Keys(byHolder)) {
		if person, _ := policy.Person(id); m.RemindHolders && person.Email != "" {
			all = append(all, reminder{recipient{fmt.Sprintf("reminders to person %d", id), byMail, reminderInterval}, person.Email, id, byHolder[id]})
		}
	}
	return all, policy, nil
}

// remind sends the reminders that are due.
func (n *Notifier) remind(ctx context.Context) error {
	reminders, policy, err := n.reminders(ctx)
	if err != nil || len(reminders) == 0 {
		return err
	}
	states, err := n.states(ctx, "")
	if err != nil {
		return err
	}
	for _, r := range reminders {
		if !r.due(states[r.name], n.now(), n.remindEvery()) {
			continue
		}
		if err := n.tell(ctx, r.recipient, states, r.loanIDs(), func(ctx context.Context) error { return r.send(ctx, n, policy) }); err != nil {
			return err
		}
	}
	return nil
}

// tell runs send, unless the recipient must wait or another server has them. If that
// succeeds, the marks are what they have been told.
func (n *Notifier) tell(ctx context.Context, r recipient, states map[string]state, marks []string, send func(context.Context) error) error {
	s, known := states[r.name]
	if now := n.now(); stillWaiting(s.busyUntil, now) || stillWaiting(s.retryAt, now) {
		return nil
	}
	if !known {
		if err := n.register(ctx, r.name); err != nil {
			return err
		}
		s = state{name: r.name, retryAt: n.now(), sent: time.UnixMicro(0)}
	}
	err := n.attempt(ctx, r, &s, func(ctx context.Context) error {
		err := send(ctx)
		if err == nil {
			s.told = strings.Join(marks, "\n")
		}
		return err
	}, nil)
	if errors.Is(err, errTaken) {
		return nil
	}
	return err
}

func (s state) toldMarks() map[string]bool {
	told := map[string]bool{}
	for mark := range strings.SplitSeq(s.told, "\n") {
		told[mark] = true
	}
	return told
}

// loanIDs name the loans, so that a later loan of the same key counts as new.
func (r reminder) loanIDs() []string {
	marks := make([]string, len(r.loans))
	for i, h := range r.loans {
		marks[i] = fmt.Sprintf("%q %d %d", h.Key, h.Holder, h.Due.Unix())
	}
	return marks
}

// due reports whether the reminder lists a new loan, or is to be repeated.
func (r reminder) due(s state, now time.Time, every time.Duration) bool {
	told := s.toldMarks()
	for i, mark := range r.loanIDs() {
		if told[mark] && now.Sub(s.sent).Abs() >= every || !told[mark] && now.Sub(r.loans[i].Due) >= reminderDelay {
			return true
		}
	}
	return false
}

func (r reminder) send(ctx context.Context, n *Notifier, policy *decision.Engine) error {
	if r.holder == 0 {
		return n.mailer.send(ctx, r.address, overdueEmail(mailReader(ctx, n.db, policy, r.address), r.loans, n.config.Server.URL))
	}
	return sendToPerson(ctx, n, r.address, holderEmail(policy, r.holder, r.loans))
}

func sendToPerson(ctx context.Context, n *Notifier, address string, l email) error {
	if err := n.mailer.send(ctx, address, l); err != nil {
		// The fault is stored and logged, where an address could not be erased.
		return errors.New(strings.ReplaceAll(err.Error(), address, "their address"))
	}
	return nil
}
