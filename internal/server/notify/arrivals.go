package notify

import (
	"context"
	"fmt"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/server/store"
)

// arrived is the mark of a host who has been told.
const arrived = "arrived"

// arrival is a visitor's first use of their pass, of which the host has yet to hear.
type arrival struct {
	recipient
	visitor, host decision.Person
	use           store.Entry
}

func hostOf(visit decision.Visit) recipient {
	return recipient{name: fmt.Sprintf("the host of person %d", visit.Person), channel: byMail}
}

// arrivals lists the hosts who are owed a message. It follows from the history, so
// it does not matter how late a gateway reports.
func (n *Notifier) arrivals(ctx context.Context) (owed []arrival, policy *decision.Engine, states map[string]state, err error) {
	if n.config.Notifications.Mail == nil {
		return nil, nil, nil, nil
	}
	if policy, err = n.db.Policy(ctx); err != nil || policy.Count(decision.KindVisit) == 0 {
		return nil, nil, nil, err
	}
	if states, err = n.states(ctx, ""); err != nil {
		return nil, nil, nil, err
	}
	for visit := range policy.Visits() {
		host, _ := policy.Person(visit.Host)
		if host.Email == "" || host.Disabled || states[hostOf(visit).name].told == arrived {
			continue
		}
		use, found, err := n.db.FirstUse(ctx, visit.Person)
		if err != nil {
			return nil, nil, nil, err
		}
		if visitor, _ := policy.Person(visit.Person); found {
			owed = append(owed, arrival{hostOf(visit), visitor, host, use})
		}
	}
	return owed, policy, states, nil
}

func (n *Notifier) tellHosts(ctx context.Context) error {
	owed, policy, states, err := n.arrivals(ctx)
	if err != nil {
		return err
	}
	for _, a := range owed {
		send := func(ctx context.Context) error { return sendToPerson(ctx, n, a.host.Email, a.email(policy)) }
		if err := n.tell(ctx, a.recipient, states, []string{arrived}, send); err != nil {
			return err
		}
	}
	return nil
}

func (a arrival) email(policy *decision.Engine) email {
	reader := message.Reader{Policy: policy, Locale: localeOf(policy, a.host.ID)}
	name := reason.Text("name", a.visitor.Name)
	at := reason.Text("time", message.Bound(reader.Locale, decision.BoundOf(a.use.Time.In(policy.Location()))))
	what := reader.Say(reason.New("arrival_at_door", name, reason.Text("door", a.use.Door), at))
	if a.use.Key != "" {
		what = reader.Say(reason.New("arrival_for_key", name, reason.Text("key", keyName(policy, a.use.Key)), at))
	}
	return email{subject: reader.Say(reason.New("arrival_subject", name)), lines: []string{what}}
}

// rememberHosts keeps [Notifier.pruneRecipients] from forgetting who has been told,
// for as long as the visit is stored.
func (n *Notifier) rememberHosts(ctx context.Context) error {
	policy, err := n.db.Policy(ctx)
	if err != nil {
		return err
	}
	var names []string
	for visit := range policy.Visits() {
		names = append(names, hostOf(visit).name)
	}
	return n.register(ctx, names...)
}
