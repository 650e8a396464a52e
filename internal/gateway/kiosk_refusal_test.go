package gateway_test

import (
	"net/http/cookiejar"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
)

func TestAKioskRefusesWithoutNamingOrNumberingOthers(t *testing.T) {
	r := start(t, "  cabinets: [{name: Safe, reader: safe, boards: [safe], choose: kiosk}]\n")
	now := r.host.Read().Wall
	r.apply(decision.Policy{Reservations: []decision.Reservation{{ID: 1, Key: "K-1", Person: 2, From: now.Add(-time.Hour), Until: now.Add(time.Hour)}}})
	pairing, err := r.local.PairKiosk(t.Context(), "Safe")
	r.must(err)
	r.browser.Jar, err = cookiejar.New(nil)
	r.must(err)
	r.request("/kiosk/pair", url.Values{"code": {pairing.Code}})

	if e := r.badge(r.safe, ada, "", "access.denied key_reserved"); !strings.Contains(e.Reason, "reserved for person 2") {
		t.Errorf("the stored reason is %q", e.Reason)
	}
	if screen := r.request("/kiosk/screen", nil); !strings.Contains(screen, "Refused: the key is reserved for someone else until") {
		t.Errorf("the kiosk shows %s", screen)
	}
}
