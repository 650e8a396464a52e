package rest

import (
	"context"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/pdf"
	"github.com/keyward-project/keyward/sync/event"
)

// scanText is a body and not a query, which proxies would log.
type scanText struct {
	Text string `json:"text" maxLength:"200" doc:"As the reader or scanner typed it."`
}

type scannedKey struct {
	Key   decision.KeyID  `json:"key"`
	Label string          `json:"label,omitempty"`
	Loan  decision.LoanID `json:"loan"`
}

type severalLoans struct {
	LoanTerms
	Keys []decision.KeyID `json:"keys" minItems:"1" maxItems:"50"`
}

type severalReturns struct {
	Keys    []admin.KeyOnLoan `json:"keys" minItems:"1" maxItems:"50"`
	Person  decision.PersonID `json:"user_id,omitempty" doc:"Who brings the keys, if not their holders."`
	Comment string            `json:"comment,omitempty"`
}

type keyOutcome struct {
	Key     decision.KeyID `json:"key"`
	Success bool           `json:"success"`
	Event   *event.Event   `json:"event,omitempty" doc:"The change of custody of a desk key, which has happened."`
	Request *request       `json:"request,omitempty" doc:"What was asked of the cabinet's gateway, which decides."`
	Failure *Error         `json:"failure,omitempty" doc:"What the route for this key alone would have answered."`
}

// LabelChoice chooses the keys to label.
type LabelChoice struct {
	Searching
	Group decision.GroupID `query:"key_group_id" minimum:"0"`
}

type labelQuery struct {
	Paging
	LabelChoice
}

type labelSheetsQuery struct {
	LabelChoice
	Skip int `query:"skip" doc:"How many labels of the first sheet are already used."`
}

func (r *router) keyOutcomes(ctx context.Context, outcomes []admin.KeyOutcome) []keyOutcome {
	return convert(outcomes, func(o admin.KeyOutcome) keyOutcome {
		if o.Err != nil {
			return keyOutcome{Key: o.Key, Failure: r.failure(ctx, "several keys", o.Err)}
		}
		shown := keyOutcome{Key: o.Key, Success: true, Event: o.Event}
		if o.Request != nil {
			shown.Request = new(requestOf(*o.Request))
		}
		return shown
	})
}

func (r *router) deskRoutes() {
	view, operate := can(authz.View, authz.Keys), can(authz.Operate, authz.Keys)
	serve(r, route{"POST /api/scan/user", "Whose card or staff number was scanned", operate.or(can(authz.View, authz.People))},
		func(ctx context.Context, who authz.Principal, in *struct{ Body scanText }) (admin.ScannedPerson, error) {
			return r.Admin.ScanPerson(ctx, who, in.Body.Text)
		})
	serve(r, route{"POST /api/scan/key", "Which key's id or label was scanned", canKeys(authz.View)},
		func(ctx context.Context, who authz.Principal, in *struct{ Body scanText }) (scannedKey, error) {
			key, err := r.Admin.ScanKey(ctx, who, in.Body.Text)
			return scannedKey{key.ID, key.Label, key.Loan}, err
		})
	serve(r, route{"POST /api/check-outs", "Issue several keys to one person, and say what became of each", operate},
		func(ctx context.Context, who authz.Principal, in *struct{ Body severalLoans }) ([]keyOutcome, error) {
			outcomes, err := r.Admin.CheckOutSeveral(ctx, who, in.Body.Keys, in.Body.of(""))
			return r.keyOutcomes(ctx, outcomes), err
		})
	serve(r, route{"POST /api/check-ins", "Take back several keys, and say what became of each", operate},
		func(ctx context.Context, who authz.Principal, in *struct{ Body severalReturns }) ([]keyOutcome, error) {
			outcomes, err := r.Admin.CheckInSeveral(ctx, who, in.Body.Keys, in.Body.Person, in.Body.Comment)
			return r.keyOutcomes(ctx, outcomes), err
		})
	servePage(r, route{"GET /api/labels", "The codes on keys' labels, in the order in which they are printed", view},
		func(ctx context.Context, who authz.Principal, in *labelQuery) (admin.Page[admin.Label], error) {
			return r.Admin.Labels(ctx, who, admin.KeyQuery{Window: in.window(), Search: in.Search, Group: in.Group})
		})
	serveRaw(r, route{"GET /api/labels/pdf", "Sheets of QR labels for key tags", view}, []string{pdf.ContentType},
		func(ctx context.Context, who authz.Principal, in *labelSheetsQuery, out *stream) error {
			file, err := r.Admin.LabelSheets(ctx, who, admin.KeyQuery{Search: in.Search, Group: in.Group}, in.Skip)
			if err == nil {
				_, err = out.download(pdf.ContentType, "key-labels.pdf").Write(file)
			}
			return err
		})
}
