package gateway_test

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/gateway/control"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/report"
)

// signedIn returns a person who has one of the built-in roles.
func (r *rig) signedIn(person decision.PersonID, role string) authz.Principal {
	r.t.Helper()
	roles, err := authz.NewCatalogue(nil)
	r.must(err)
	return roles.Activate(authz.Identity{Person: person}, []string{role})
}

// awaitOffers waits until a person's phone is offered just these, by name.
func (r *rig) awaitOffers(who authz.Principal, want ...string) {
	r.t.Helper()
	testenv.Eventually(r.t, "the offers "+strings.Join(want, ", "), func() bool {
		offers, err := r.admin.PhoneOffers(r.t.Context(), who)
		return err == nil && slices.EqualFunc(offers, want, func(o admin.Offer, name string) bool { return o.Name == name && !o.Offline })
	})
}

func (r *rig) wantRefusal(err error, text string) {
	r.t.Helper()
	if !errors.Is(err, errkind.ErrRefused) || !strings.Contains(err.Error(), text) {
		r.t.Fatalf("got %v, want a refusal with %q", err, text)
	}
}

func TestAPhoneOpensOnlyWherePermittedAndOnlyOnce(t *testing.T) {
	r := start(t, "  doors: [{name: Hall, reader: hall, lock: hall/1, phone: true}, {name: Lab, reader: lab, lock: lab/1}]\n"+oneCabinet)
	who, ctx := r.signedIn(1, authz.User), t.Context()
	r.awaitOffers(who, "Hall")

	_, err := r.admin.OpenDoor(ctx, who, 2, admin.Attempt{})
	r.wantRefusal(err, "not set to open from a phone")
	r.expect("access.denied phone_off")
	_, err = r.admin.TakeKey(ctx, who, "K-1", admin.Attempt{})
	r.wantRefusal(err, "not set to open from a phone")
	r.expect("access.denied phone_off")

	tap := admin.Attempt{IdempotencyKey: "one tap"}
	first, err := r.admin.OpenDoor(ctx, who, 1, tap)
	r.must(err)
	if e := r.expect("access.granted allowed"); e.Person != 1 || e.Door != "Hall" || e.Request != first.ID || first.Expires.IsZero() {
		t.Errorf("the request %+v has led to %+v", first, e)
	}
	if again, err := r.admin.OpenDoor(ctx, who, 1, tap); err != nil || again.ID != first.ID {
		t.Errorf("a repeat gives %+v, %v", again, err)
	}

	r.must(r.local.Lockdown(ctx, control.Lockdown{Active: true}))
	r.expect("lockdown.started")
	_, err = r.admin.OpenDoor(ctx, who, 1, admin.Attempt{})
	r.wantRefusal(err, "lock")
	r.expect("access.denied lockdown")
	r.awaitOffers(who)
	r.wantUnlocks(r.hall, 1)
	r.wantUnlocks(r.lab, 0)
	if metrics := r.request("/metrics", nil); !strings.Contains(metrics, `keyward_badgeless_requests_total{action="open",result="accepted"} 1`) {
		t.Error("the metrics do not count one opening")
	}
}

func TestAPhoneAndAReaderShareOnePINAndOneLockout(t *testing.T) {
	r := start(t, "  doors: [{name: Hall, reader: hall, lock: hall/1, pin: true, phone: true}]\n")
	who := r.signedIn(1, authz.User)
	r.awaitOffers(who, "Hall")
	r.awaitOffers(r.signedIn(2, authz.User)) // Ben has no PIN.
	open := func(pin string) (admin.Request, error) {
		return r.admin.OpenDoor(t.Context(), who, 1, admin.Attempt{PIN: pin})
	}

	_, err := open("")
	r.wantRefusal(err, "a PIN is needed")
	r.expect("access.denied pin_needed")
	for _, pin := range []string{"4711", "4712"} {
		request, err := open(pin)
		r.must(err)
		if pin == "4712" {
			r.expect("access.duress")
		}
		r.expect("access.granted")
		if shown, err := r.admin.Progress(t.Context(), who, request.ID); err != nil || shown.Latest.Type != event.AccessGranted || shown.PIN != (decision.PINProof{}) {
			t.Errorf("the phone is shown %+v, %v", shown, err)
		}
	}

	const wrong = "90817263"
	for i := range 5 {
		if i == 2 {
			r.badge(r.hall, ada, wrong, "access.denied wrong_pin")
			continue
		}
		_, err = open(wrong)
		r.wantRefusal(err, "the PIN is wrong")
		if i == 4 {
			r.expect("badge.locked_out")
		}
		r.expect("access.denied wrong_pin")
	}
	_, err = open("4711")
	r.wantRefusal(err, "PIN")
	r.expect("access.denied pin_lockout")
	files, err := filepath.Glob(filepath.Join(r.dir, "server", "*.db*"))
	if r.must(err); len(files) == 0 {
		t.Fatal("the server has no database file")
	}
	for _, name := range files {
		if stored, _ := os.ReadFile(name); bytes.Contains(stored, []byte(wrong)) {
			t.Errorf("%s holds a PIN that was typed", name)
		}
	}
	r.restartOffline()
	r.badge(r.hall, ada, "4711", "access.denied pin_lockout")
	r.wantUnlocks(r.hall, 2)
}

func TestAClerkReleasesAKeyOnTheirOwnPIN(t *testing.T) {
	r := start(t, "  cabinets: [{name: Safe, reader: safe, boards: [safe], pin: true}]\n")
	clerk, ctx, toBen := r.signedIn(3, authz.Admin), t.Context(), admin.Loan{Key: "K-1", Person: 2}
	testenv.Eventually(t, "the server to know the cabinet", func() bool {
		key, _ := r.admin.Key(ctx, clerk, "K-1")
		offer, _ := r.admin.ClerkOffer(ctx, clerk, key)
		return offer.Action == report.Issue && offer.PIN && !offer.Offline
	})
	for _, who := range []authz.Principal{clerk, r.signedIn(1, authz.User)} {
		if _, err := r.admin.IssueNow(ctx, who, admin.Loan{Key: "K-1", Person: 3}, admin.Attempt{PIN: "1869"}); !errors.Is(err, errkind.ErrForbidden) {
			t.Errorf("person %d issues to the clerk: %v", who.Person, err)
		}
	}
	_, err := r.admin.IssueNow(ctx, r.root, toBen, admin.Attempt{})
	r.wantRefusal(err, "only a signed-in clerk")
	r.expect("access.denied no_pin")
	_, err = r.admin.IssueNow(ctx, clerk, toBen, admin.Attempt{PIN: "4711"})
	r.wantRefusal(err, "the PIN is wrong")
	r.expect("access.denied wrong_pin")

	_, err = r.admin.IssueNow(ctx, clerk, toBen, admin.Attempt{PIN: "1869"})
	r.must(err)
	r.expect("access.granted allowed")
	testenv.Eventually(t, "the slot to open", func() bool { return r.safe.Slots()[0].Open })
	r.safe.Take(1)
	r.safe.Shut(1)
	if e := r.expect("key.taken"); e.Person != 2 || e.By != clerk.By() || e.Alarm || e.Due.IsZero() {
		t.Errorf("the loan begins with %+v", e)
	}
}
