package web

import (
	"cmp"
	"time"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/report"
)

// answerTimeout is how long a form waits to tell what a cabinet's gateway said.
const answerTimeout = 3 * time.Second

var rootOnly = access{allows: authz.Principal.IsRoot}

func (a *app) loanRoutes() []route {
	return []route{
		{"GET /key/issue", can(authz.Operate, authz.Keys), a.keyForm("key-issue")},
		{"POST /key/check-out", operatesKeys, a.onKey(a.checkOut)},
		{"GET /key/check-in", can(authz.Operate, authz.Keys), a.keyForm("key-return")},
		{"POST /key/check-in", operatesKeys, a.onKey(a.checkIn)},
		{"GET /key/hand-over", operatesKeys, a.keyForm("key-hand-over")},
		{"POST /key/hand-over", operatesKeys, a.onKey(a.handOver)},
		{"POST /key/withdraw", operatesKeys, a.onKey(a.withdraw)},
		{"GET /key/lost", operatesKeys, a.keyForm("key-lost")},
		{"POST /key/lost", operatesKeys, a.onKey(a.reportLost)},
		{"GET /key/override", rootOnly, a.keyForm("key-override")},
		{"POST /key/override", rootOnly, a.onKey(a.overrideKey)},
		{"GET /key/reserve", operatesKeys, a.keyForm("key-reserve")},
		{"POST /key/reserve", operatesKeys, a.reserve},
		{"POST /reservations/{id}/cancel", operatesKeys, a.unreserve},
	}
}

func (a *app) keyForm(template string) func(*call) (reply, error) {
	return func(c *call) (reply, error) {
		detail, err := a.keyDetail(c)
		return page{template, detail}, err
	}
}

// onKey reads a form about a key, acts on it, and says what came of that.
func (a *app) onKey(act func(*call, admin.Loan) (admin.Outcome, error)) func(*call) (reply, error) {
	return func(c *call) (reply, error) {
		loan := admin.Loan{
			Key: c.key(), Person: number[decision.PersonID](c, "person"), Approvers: numbers[decision.PersonID](c, "approver"),
			Due: c.time("due"), Comment: c.text("comment"),
		}
		if c.err != nil {
			return nil, c.err
		}
		names, err := a.Admin.Directory(c.ctx, c.who)
		if err != nil {
			return nil, err
		}
		outcome, err := act(c, loan)
		if err != nil {
			return nil, err
		}
		key := cmp.Or(loan.Key, outcome.Key())
		told := keyMessages{c, names.Person, keyName(key, names.Key(key))}
		if outcome.Event != nil {
			return told.event(outcome.Event), nil
		}
		request, err := a.Admin.Await(c.ctx, c.who, outcome.Request.ID, answerTimeout)
		return told.request(request), err
	}
}

// loan reads which loan the key was on when the form was shown.
func (f *form) loan() decision.LoanID { return decision.LoanID(f.text("loan")) }

func (a *app) checkOut(c *call, loan admin.Loan) (admin.Outcome, error) {
	// The desk's form has this field, and an empty one must not stand for the clerk.
	if c.values.Has("person") && loan.Person == 0 {
		return admin.Outcome{}, invalid("choose who gets the key")
	}
	return a.Admin.CheckOut(c.ctx, c.who, loan)
}

func (a *app) checkIn(c *call, loan admin.Loan) (admin.Outcome, error) {
	return a.Admin.CheckIn(c.ctx, c.who, loan.Key, c.loan(), loan.Person, loan.Comment)
}

func (a *app) handOver(c *call, loan admin.Loan) (admin.Outcome, error) {
	return a.Admin.HandOver(c.ctx, c.who, c.loan(), loan)
}

func (a *app) withdraw(c *call, loan admin.Loan) (admin.Outcome, error) {
	return a.Admin.Cancel(c.ctx, c.who, loan.Key, loan.Person)
}

func (a *app) reportLost(c *call, loan admin.Loan) (admin.Outcome, error) {
	return a.Admin.ReportLost(c.ctx, c.who, loan.Key, c.loan(), loan.Comment)
}

func (a *app) overrideKey(c *call, loan admin.Loan) (admin.Outcome, error) {
	return a.Admin.OverrideKey(c.ctx, c.who, loan.Key, loan.Person, loan.Comment)
}

// keyMessages writes the messages about what has become of one key.
type keyMessages struct {
	*call
	nameOf func(decision.PersonID) string
	key    string
}

func (t keyMessages) person(id decision.PersonID) string {
	return t.personOr(id, t.T("its new holder"))
}

func (t keyMessages) personOr(id decision.PersonID, unknown string) string {
	if id != 0 && id == t.who.Person {
		return t.T("after with|you")
	}
	return cmp.Or(t.nameOf(id), unknown)
}

// passed says from whom to whom the key went, and when it is due if that is known.
func (t keyMessages) passed(from, to decision.PersonID, due time.Time) redirect {
	if due.IsZero() {
		return done("%s is now with %s. Before, it was with %s.", t.key, t.person(to), t.personOr(from, t.T("someone else")))
	}
	return done("%s is now with %s, due back %s. Before, it was with %s.", t.key, t.person(to), t.words(due), t.personOr(from, t.T("someone else")))
}

func (t keyMessages) event(e *event.Event) redirect {
	switch cabinet.EventType(e.Type) {
	case cabinet.KeyHandedOver:
		return t.passed(cmp.Or(e.Others...), e.Person, e.Due)
	case cabinet.KeyDueChanged:
		return done("%s is due back %s.", t.key, t.words(e.Due))
	case cabinet.KeyUndone:
		return t.undone(e.Person, cabinet.Code(e.Code) == cabinet.CodeOutAgain)
	case cabinet.KeyTaken:
		if !e.Due.IsZero() {
			return done("%s is now with %s, due back %s.", t.key, t.person(e.Person), t.words(e.Due))
		}
		return done("%s is now with %s.", t.key, t.person(e.Person))
	case cabinet.KeyMissing:
		return done("%s is recorded as lost.", t.key)
	default:
		if len(e.Asked) > 0 {
			return redirect{instruction: true, message: locale.T("%s is back, and has open questions.", t.key)}
		}
		return done("%s is back.", t.key)
	}
}

func (t keyMessages) request(r store.Request) redirect {
	if r.State == store.Pending {
		return redirect{warning: true, message: locale.T(
			"The cabinet has not answered yet. The request for %s is kept, and shown as pending until it does.", t.key)}
	}
	take, bring := locale.T("Hold your badge to the cabinet's reader to take %s.", t.key), locale.T("Hold your badge to the cabinet's reader to return %s.", t.key)
	if r.Person != t.who.Person {
		who := cmp.Or(t.nameOf(r.Person), t.T("The holder"))
		take, bring = locale.T("%s can now badge at the cabinet to take %s.", who, t.key), locale.T("%s can now badge at the cabinet to return %s.", who, t.key)
	}
	switch r.Action {
	case report.CheckOut:
		return redirect{instruction: true, message: take}
	case report.CheckIn:
		return redirect{instruction: true, message: bring}
	case report.HandOver:
		return t.passed(r.Person, r.To, r.Due)
	case report.Extend:
		return done("%s is due back %s.", t.key, t.words(r.Due))
	case report.Undo:
		return t.undone(r.Person, true)
	default:
		return done("%s: %s.", t.key, cmp.Or(r.Reason, t.T("done")))
	}
}
