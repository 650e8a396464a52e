package gateway_test

import (
	"net/http/cookiejar"
	"net/url"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/testenv"
)

func TestAKioskAndItsDisplaySpeakTheLanguageOfWhoeverBadged(t *testing.T) {
	r := start(t, "  cabinets: [{name: Safe, reader: safe, boards: [safe], choose: kiosk}]\n")
	pairing, err := r.local.PairKiosk(t.Context(), "Safe")
	r.must(err)
	r.browser.Jar, err = cookiejar.New(nil)
	r.must(err)
	r.request("/kiosk/pair", url.Values{"code": {pairing.Code}})
	shows := func(text string) {
		t.Helper()
		if screen := r.request("/kiosk/screen", nil); !strings.Contains(screen, text) {
			t.Errorf("the kiosk lacks %q: %s", text, screen)
		}
	}
	pseudo := locale.Pseudo()
	person := decision.Person{ID: 1, Name: "Ada", Badges: []decision.Badge{ada}, Disabled: true, Language: "en"}
	r.apply(decision.Policy{Site: &decision.Site{Language: pseudo.Code()}, People: []decision.Person{person}})
	shows(pseudo.T("Hold your badge to the reader"))
	r.badge(r.safe, ada, "", "access.denied person_disabled")
	shows("Refused: ")

	// A language that only a newer server has gives way to the site's.
	person.Language = "tlh"
	r.apply(decision.Policy{People: []decision.Person{person}})
	if e := r.badge(r.safe, ada, "", "access.denied person_disabled"); !strings.Contains(e.Reason, "disabled") {
		t.Errorf("the stored reason is %q", e.Reason)
	}
	shows(pseudo.T("disabled"))
	testenv.Eventually(t, "the display", func() bool { return strings.HasPrefix(r.safe.Text(), pseudo.T("Refused")) })
}
