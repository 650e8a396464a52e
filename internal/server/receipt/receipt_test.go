package receipt_test

import (
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/backup"
	"github.com/keyward-project/keyward/internal/server/receipt"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
)

const (
	ann decision.PersonID = iota + 1
	bob

	scanOfPaper = "\x89PNG\r\n\x1a\n a signed paper"
)

// desk is a site at which Ann holds the van and the shed.
type desk struct {
	*receipt.Service
	t        *testing.T
	database store.Options
	db       *store.Store
	admin    *admin.Service
	root     authz.Principal
}

func open(t *testing.T, database store.Options) desk {
	d := desk{t: t, database: database, db: storetest.Open(t, database)}
	accounts := must.Get(account.Open(t.Context(), d.db, account.Options{}))
	d.admin, d.root = admin.New(d.db, accounts, nil), accounts.Console()
	d.Service = receipt.New(d.db, d.admin)
	return d
}

func withDesk(t *testing.T, play func(d desk)) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, database store.Options) {
		d, all := open(t, database), []decision.GroupID{1}
		storetest.Put(t, d.db, decision.Policy{
			Groups: []decision.Group{{ID: 1, Name: "Staff"}}, KeyGroups: []decision.Group{{ID: 1, Name: "All"}, {ID: 2, Name: "Vans"}},
			Keys:   []decision.Key{{ID: "van", Label: "Minibus", Groups: []decision.GroupID{1, 2}}, {ID: "shed", Groups: all}},
			People: []decision.Person{{ID: ann, Name: "Ann Łuczak", Groups: all}, {ID: bob, Name: "Bob", Groups: all}},
			Rules:  []decision.Rule{{ID: 1, Effect: decision.Allow, Group: 1, KeyGroup: 1}},
		})
		must.Get(d.admin.CheckOutSeveral(t.Context(), d.root, []decision.KeyID{"van", "shed"}, admin.Loan{Person: ann}))
		play(d)
	})
}

func (d desk) make(signature receipt.Signature, keys ...decision.KeyID) int64 {
	return must.Get(d.MakeForKeys(d.t.Context(), d.root, ann, keys, signature))
}

func (d desk) file(id int64, part store.ReceiptPart) []byte {
	return must.Get(d.File(d.t.Context(), d.root, id, part)).Content
}

func (d desk) takeBack() {
	must.Get(d.admin.CheckInSeveral(d.t.Context(), d.root, []admin.KeyOnLoan{{Key: "van"}, {Key: "shed"}}, 0, ""))
}

func (d desk) checks(sound bool, id int64, duplicate []byte) {
	d.t.Helper()
	if got := must.Get(d.Check(d.t.Context(), d.root, id, duplicate)); got.Sound != sound {
		d.t.Errorf("the check says %+v", got)
	}
}

func (d desk) fails(kind, err error) {
	d.t.Helper()
	if !errors.Is(err, kind) {
		d.t.Errorf("got %v, want %v", err, kind)
	}
}

func errorOf[T any](_ T, err error) error { return err }

func signature() receipt.Signature {
	return receipt.Signature{{{10, 150}, {60, 20}, {110, 150}}, {{35, 90}, {85, 90}}}
}

func TestAReceiptStaysByteForByteAndItsDigestIsInTheChain(t *testing.T) {
	withDesk(t, func(d desk) {
		t, id := d.t, d.make(signature())
		file := d.file(id, store.ReceiptPDF)
		text := testenv.PDFText(t, file)
		for _, want := range []string{"Ann Łuczak", "Minibus (van)", "shed", "Signed on the screen", "page 1 of 1"} {
			if !strings.Contains(text, want) {
				t.Errorf("the receipt lacks %q:\n%s", want, text)
			}
		}
		made := storetest.History(t, d.db, store.Filter{Types: []event.Type{event.ReceiptMade}})
		if len(made) != 1 || !strings.Contains(made[0].Reason, fmt.Sprintf("%x", sha256.Sum256(file))) {
			t.Fatalf("the history has %v", made)
		}

		d.takeBack()
		storetest.Put(t, d.db, decision.Policy{People: []decision.Person{{ID: ann, Name: "Ann Renamed"}}})
		var saved bytes.Buffer
		must.Get(backup.Write(t.Context(), d.database, &saved))
		must.Do(t, d.db.Close())
		must.Get(backup.Restore(t.Context(), d.database, "command line", &saved, true))
		if d = open(t, d.database); !bytes.Equal(d.file(id, store.ReceiptPDF), file) {
			t.Error("the receipt has changed")
		}
		d.checks(true, id, nil)
		d.checks(true, id, file)
		d.checks(false, id, append(file, ' '))

		// A changed file shows, also with its digest changed to match.
		other := []byte("%PDF-1.4 another")
		must.Get(d.db.DB().ExecContext(t.Context(), `UPDATE receipt_files SET content = $1`, other))
		d.checks(false, id, nil)
		var body []byte
		must.Do(t, d.db.DB().QueryRowContext(t.Context(), `SELECT body FROM events WHERE id = $1`, made[0].ID).Scan(&body))
		body = bytes.ReplaceAll(body, fmt.Appendf(nil, "%x", sha256.Sum256(file)), fmt.Appendf(nil, "%x", sha256.Sum256(other)))
		must.Get(d.db.DB().ExecContext(t.Context(), `UPDATE events SET body = $1 WHERE id = $2`, body, made[0].ID))
		d.checks(false, id, nil)
	})
}

func TestAPaperIsMarkedAsSignedAndGetsOneScan(t *testing.T) {
	withDesk(t, func(d desk) {
		ctx, id := d.t.Context(), d.make(nil, "van")
		if r := must.Get(d.Get(ctx, d.root, id)); !r.Signed.IsZero() || len(r.Loans) != 1 {
			d.t.Errorf("the new paper is %+v", r)
		}
		d.fails(errkind.ErrInvalid, d.Sign(ctx, d.root, id, []byte("<html>")))
		must.Do(d.t, d.Sign(ctx, d.root, id, nil))
		d.fails(errkind.ErrConflict, d.Sign(ctx, d.root, id, nil))
		must.Do(d.t, d.Sign(ctx, d.root, id, []byte(scanOfPaper)))
		d.fails(errkind.ErrConflict, d.Sign(ctx, d.root, id, []byte(scanOfPaper+"!")))
		if got := d.file(id, store.ReceiptScan); string(got) != scanOfPaper {
			d.t.Errorf("the scan is %q", got)
		}
		d.checks(true, id, nil)
		d.checks(true, id, []byte(scanOfPaper))
		d.fails(errkind.ErrInvalid, errorOf(receipt.ReadFile(bytes.NewReader(make([]byte, receipt.MaxFile+1)))))
	})
}

func TestNoReceiptIsMadeFromAStaleOrBadForm(t *testing.T) {
	withDesk(t, func(d desk) {
		ctx := d.t.Context()
		loans := []int64{must.Get(d.Loans(ctx, d.root, ann))[0].ID}
		for _, bad := range []receipt.Signature{{{{1, 1}}}, {make([][2]int, receipt.MaxPoints+1)}, append(signature(), [][2]int{{-1, 0}})} {
			d.fails(errkind.ErrInvalid, errorOf(d.Make(ctx, d.root, receipt.Draft{Person: ann, Loans: loans, Signature: bad})))
		}
		d.fails(errkind.ErrInvalid, errorOf(d.Make(ctx, d.root, receipt.Draft{Person: ann})))
		d.fails(errkind.ErrConflict, errorOf(d.Make(ctx, d.root, receipt.Draft{Person: bob, Loans: loans})))
		d.takeBack()
		d.fails(errkind.ErrConflict, errorOf(d.Make(ctx, d.root, receipt.Draft{Person: ann, Loans: loans})))
	})
}

func TestAReceiptIsForItsPersonAndThoseWhoSeeAllItsKeys(t *testing.T) {
	withDesk(t, func(d desk) {
		ctx, both, van := d.t.Context(), d.make(nil), d.make(nil, "van")
		roles := must.Get(authz.NewCatalogue([]authz.Role{{Name: "fleet", Permissions: []authz.Permission{
			{Function: authz.Keys, Operation: authz.View, Scope: authz.Scope{Groups: []decision.GroupID{1}, KeyGroups: []decision.GroupID{2}}},
		}}}))
		as := func(id decision.PersonID, role string) authz.Principal {
			return roles.Activate(authz.Identity{Person: id}, []string{role})
		}
		must.Get(d.File(ctx, as(ann, authz.User), both, store.ReceiptPDF))
		must.Get(d.File(ctx, as(bob, "fleet"), van, store.ReceiptPDF))
		d.fails(errkind.ErrNotFound, errorOf(d.File(ctx, as(bob, "fleet"), both, store.ReceiptPDF)))
		d.fails(errkind.ErrNotFound, errorOf(d.File(ctx, as(bob, authz.User), van, store.ReceiptPDF)))
		d.fails(errkind.ErrForbidden, d.Sign(ctx, as(ann, authz.User), van, nil))
	})
}

func TestReceiptsAreExportedAndErasedWithTheirPerson(t *testing.T) {
	withDesk(t, func(d desk) {
		t, ctx, id := d.t, d.t.Context(), d.make(nil)
		must.Do(t, d.Sign(ctx, d.root, id, []byte(scanOfPaper)))
		var export strings.Builder
		must.Do(t, d.admin.ExportPerson(ctx, d.root, &export, ann))
		for _, part := range []store.ReceiptPart{store.ReceiptPDF, store.ReceiptScan} {
			if !strings.Contains(export.String(), base64.StdEncoding.EncodeToString(d.file(id, part))) {
				t.Errorf("her export lacks the %s", part)
			}
		}
		d.takeBack()
		must.Do(t, d.admin.Erase(ctx, d.root, ann, ""))
		d.fails(store.ErrNotFound, errorOf(d.db.ReceiptFile(ctx, id, store.ReceiptPDF)))
		d.fails(store.ErrNotFound, errorOf(d.db.ReceiptFile(ctx, id, store.ReceiptScan)))
		for _, chain := range must.Get(d.db.Verify(ctx)) {
			if chain.Fault != "" {
				t.Error(chain.Fault)
			}
		}
	})
}

func TestRetentionKeepsAReceiptWhileItsKeyIsOut(t *testing.T) {
	withDesk(t, func(d desk) {
		ctx, van, shed := d.t.Context(), d.make(nil, "van"), d.make(nil, "shed")
		must.Get(d.admin.CheckIn(ctx, d.root, "shed", "", 0, ""))
		must.Get(d.db.Prune(ctx, time.Now().Add(time.Hour)))
		d.fails(errkind.ErrNotFound, errorOf(d.Get(ctx, d.root, shed)))
		if got := must.Get(d.Check(ctx, d.root, van, nil)); got.Sound || !strings.Contains(got.Verdict, "no digest") {
			d.t.Errorf("without its entry, the check says %+v", got)
		}
	})
}
