package notify

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/policy/analysis"
)

const (
	// expiryPrefix starts the name of each recipient of an [expiryNotice].
	expiryPrefix = "expiry notices to "
	// expiryMemory is how long such a recipient is remembered: until all that they
	// were told of has expired.
	expiryMemory = (analysis.NoticeDays + 2) * 24 * time.Hour
)

// expiryNotice is the qualifications that expire soon, and who is to hear of them.
type expiryNotice struct {
	recipient
	address string
	// holder is zero for the list of everyone's.
	holder   decision.PersonID
	expiries []analysis.Ending
}

// expiryNotices lists everyone who has an expiry to hear of, or has heard of it.
func (n *Notifier) expiryNotices(ctx context.Context) ([]expiryNotice, *decision.Engine, error) {
	m := n.config.Notifications.Mail
	if m == nil {
		return nil, nil, nil
	}
	policy, err := n.db.Policy(ctx)
	if err != nil || policy.Count(decision.KindQualification) == 0 {
		return nil, nil, err
	}
	var expiries []analysis.Ending
	byHolder := map[decision.PersonID][]analysis.Ending{}
	for _, end := range n.endings.Endings(policy, n.now(), analysis.NoticeDays) {
		if end.Kind == analysis.QualificationEnds {
			expiries, byHolder[end.Person] = append(expiries, end), append(byHolder[end.Person], end)
		}
	}
	if len(expiries) == 0 {
		return nil, nil, nil
	}
	var all []expiryNotice
	for _, address := range m.ExpiryTo {
		all = append(all, expiryNotice{recipient{expiryPrefix + address, byMail, reminderInterval}, address, 0, expiries})
	}
	for _, end := range expiries {
		if person, _ := policy.Person(end.Person); person.Email != "" && byHolder[person.ID][0] == end {
			to := recipient{fmt.Sprintf("%sperson %d", expiryPrefix, person.ID), byMail, reminderInterval}
			all = append(all, expiryNotice{to, person.Email, person.ID, byHolder[person.ID]})
		}
	}
	return all, policy, nil
}

// warnOfExpiries tells each recipient of the expiries that they have not heard of.
func (n *Notifier) warnOfExpiries(ctx context.Context) error {
	notices, policy, err := n.expiryNotices(ctx)
	if err != nil || len(notices) == 0 {
		return err
	}
	states, err := n.states(ctx, "")
	if err != nil {
		return err
	}
	for _, notice := range notices {
		fresh := notice.untold(states[notice.name])
		if len(fresh) == 0 {
			continue
		}
		var marks []string
		for _, end := range notice.expiries {
			marks = append(marks, expiryMark(end))
		}
		err := n.tell(ctx, notice.recipient, states, marks, func(ctx context.Context) error { return notice.send(ctx, n, policy, fresh) })
		if err != nil {
			return err
		}
	}
	return nil
}

// expiryMark names an expiry, so that a rename does not make it new, and a new date does.
func expiryMark(end analysis.Ending) string {
	return fmt.Sprintf("%d %d %s", end.Person, end.Qualification, end.Until)
}

func (e expiryNotice) untold(s state) []analysis.Ending {
	told := s.toldMarks()
	return slices.DeleteFunc(slices.Clone(e.expiries), func(end analysis.Ending) bool { return told[expiryMark(end)] })
}

func (e expiryNotice) send(ctx context.Context, n *Notifier, policy *decision.Engine, expiries []analysis.Ending) error {
	l := email{Locale: localeOf(policy, e.holder)}
	if e.holder == 0 {
		l.Locale = localeAt(policy, e.address)
	}
	l.subject = l.N(len(expiries), "%s qualification expires soon", "%s qualifications expire soon")
	if len(expiries) == 1 {
		l.subject = l.T("%s expires soon", expiries[0].What)
	}
	if e.holder != 0 {
		l.greet(expiries[0].Name)
		l.add("Please have this renewed. Without it, the doors and keys that require it will refuse you.")
		l.add("")
	}
	for _, end := range expiries[:min(len(expiries), maxListed)] {
		until := end.Until.String()
		if l.Locale != nil {
			until = message.Bound(l.Locale, end.Until)
		}
		if e.holder != 0 {
			l.add("- %s, valid until %s", end.What, until)
		} else {
			l.add("- %s of %s, valid until %s", end.What, message.Reader{Policy: policy, Locale: l.Locale}.PersonWithID(end.Person), until)
		}
	}
	if len(expiries) > maxListed {
		l.add("and %d more", len(expiries)-maxListed)
	}
	if e.holder != 0 {
		return sendToPerson(ctx, n, e.address, l)
	}
	l.link(n.config.Server.URL)
	return n.mailer.send(ctx, e.address, l)
}
