package web

import (
	"cmp"
	"crypto/rand"
	"errors"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/sync/report"
)

// openingFormLifetime is how long after it was shown a form may open something. A
// browser that sends it later, once it has a signal again, opens nothing.
const openingFormLifetime = 2 * time.Minute

func (a *app) phoneRoutes() []route {
	own, clerk := canOwn(authz.Operate), can(authz.Operate, authz.Keys)
	return []route{
		{"GET /my-keys/open", own, a.openingForm(report.Open)},
		{"POST /my-keys/open", own, a.openNow(report.Open)},
		{"GET /my-keys/take", own, a.openingForm(report.Take)},
		{"POST /my-keys/take", own, a.openNow(report.Take)},
		{"GET /my-keys/return", own, a.openingForm(report.Return)},
		{"POST /my-keys/return", own, a.openNow(report.Return)},
		{"GET /key/issue-now", clerk, a.openingForm(report.Issue)},
		{"POST /key/issue-now", clerk, a.openNow(report.Issue)},
		{"GET /key/take-back-now", clerk, a.openingForm(report.TakeBack)},
		{"POST /key/take-back-now", clerk, a.openNow(report.TakeBack)},
		{"GET /request", operatesKeys, a.requestPage},
	}
}

// phoneOffers is empty for a principal who can do nothing from a phone.
func (a *app) phoneOffers(c *call) ([]admin.Offer, error) {
	if !c.who.CanOwn(authz.Operate) {
		return nil, nil
	}
	return a.Admin.PhoneOffers(c.ctx, c.who)
}

// addPhoneOffers gives each row its offer, and returns those of doors.
func (a *app) addPhoneOffers(c *call, lists ...[]keyRow) (doors []admin.Offer, err error) {
	offers, err := a.phoneOffers(c)
	byKey := map[decision.KeyID]admin.Offer{}
	for _, o := range offers {
		byKey[o.Key] = o
	}
	for _, rows := range lists {
		for i := range rows {
			rows[i].Phone = byKey[rows[i].ID]
		}
	}
	return slices.DeleteFunc(offers, func(o admin.Offer) bool { return o.Door == 0 }), err
}

// addOffers adds what the principal can do with a key at once, as a borrower and as a clerk.
func (a *app) addOffers(c *call, detail keyDetail) (_ keyDetail, err error) {
	if detail.Cabinet == "" {
		return detail, nil
	}
	rows := []keyRow{detail.keyRow}
	if _, err := a.addPhoneOffers(c, rows); err != nil {
		return detail, err
	}
	detail.keyRow = rows[0]
	if detail.Clerk {
		detail.AtOnce, err = a.Admin.ClerkOffer(c.ctx, c.who, detail.Key)
	}
	return detail, err
}

// openingPage is the form that opens a door or a slot without a badge.
type openingPage struct {
	// Offer is zero if it can no longer succeed.
	admin.Offer
	Action report.Action
	// Held is the key, for a clerk.
	Held keyRow
	// Once and Shown make the form good for one request, for a short time.
	Once  string
	Shown int64
	// Problem says why the last try failed.
	Problem string
}

func (a *app) openingForm(action report.Action) func(*call) (reply, error) {
	return func(c *call) (reply, error) { return a.showOpening(c, action, "") }
}

func (a *app) showOpening(c *call, action report.Action, problem string) (reply, error) {
	data := openingPage{Action: action, Once: rand.Text(), Shown: time.Now().Unix(), Problem: problem}
	var offers []admin.Offer
	var err error
	if action == report.Issue || action == report.TakeBack {
		var detail keyDetail
		detail, err = a.keyDetail(c)
		data.Held, offers = detail.keyRow, []admin.Offer{detail.AtOnce}
	} else {
		offers, err = a.phoneOffers(c)
	}
	door := number[decision.DoorID](c, "door")
	for _, o := range offers {
		if o.Action == action && o.Door == door && o.Key == c.key() {
			data.Offer = o
		}
	}
	return page{"opening", data}, cmp.Or(c.err, err)
}

// openNow sends a form's request, and leads to what came of it. A refusal has spent the
// form, so it comes with a new one.
func (a *app) openNow(action report.Action) func(*call) (reply, error) {
	return func(c *call) (reply, error) {
		attempt := admin.Attempt{IdempotencyKey: c.text("once"), PIN: c.text("pin")}
		loan := admin.Loan{Key: c.key(), Person: number[decision.PersonID](c, "person"), Comment: c.text("comment")}
		door, shown := number[decision.DoorID](c, "door"), time.Unix(number[int64](c, "shown"), 0)
		if c.err != nil {
			return nil, c.err
		}
		if attempt.IdempotencyKey == "" || c.now.Sub(shown) > openingFormLifetime {
			return a.showOpening(c, action, c.T("This form was too old to open anything. Try again if you are still there."))
		}
		var request admin.Request
		var err error
		switch action {
		case report.Open:
			request, err = a.Admin.OpenDoor(c.ctx, c.who, door, attempt)
		case report.Take:
			request, err = a.Admin.TakeKey(c.ctx, c.who, loan.Key, attempt)
		case report.Return:
			request, err = a.Admin.ReturnKey(c.ctx, c.who, loan.Key, c.loan(), attempt)
		case report.Issue:
			request, err = a.Admin.IssueNow(c.ctx, c.who, loan, attempt)
		default:
			request, err = a.Admin.TakeBackNow(c.ctx, c.who, c.loan(), loan, attempt)
		}
		if errors.Is(err, errkind.ErrRefused) {
			return a.showOpening(c, action, sentence(err.Error()))
		}
		return redirect{path: link("/request", "id", request.ID)}, err
	}
}

type requestPage struct {
	admin.Progress
	// Name is the door's or the key's, and Borrower is empty for the principal.
	Name, Borrower string
	// Why is the reason of the latest event, or else of the answer.
	Why string
}

func (a *app) requestPage(c *call) (reply, error) {
	progress, err := a.Admin.Progress(c.ctx, c.who, c.text("id"))
	if err != nil {
		return nil, err
	}
	if !progress.Action.Badgeless() {
		return nil, errNoPage
	}
	names, err := a.Admin.Directory(c.ctx, c.who)
	if err != nil {
		return nil, err
	}
	data := requestPage{
		Progress: progress, Name: cmp.Or(progress.Door, names.Key(progress.Key), string(progress.Key)),
		Why: sentence(cmp.Or(progress.Latest.Reason, progress.Reason)),
	}
	if progress.Person != c.who.Person {
		data.Borrower = cmp.Or(names.Person(progress.Person), c.T("its holder"))
	}
	return page{"request", data}, nil
}
