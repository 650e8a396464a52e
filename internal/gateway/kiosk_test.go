package gateway_test

import (
	"net/http/cookiejar"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/policy/transfer"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/sync/event"
)

// addSecondKey gives everyone a choice at the safe.
func (r *rig) addSecondKey() {
	r.t.Helper()
	r.must(r.safe.Put(2, ""))
	source, err := transfer.ReadUpload(strings.NewReader("keys: [{id: K-2, groups: [Rooms], cabinet: Safe, slot: 2}]"), "policy.yaml", transfer.Options{})
	r.must(err)
	r.must(r.server.Store().Edit(r.t.Context(), r.root.By(), source.Change))
	r.awaitEvent(func(e event.Event) bool { return e.Key == "K-2" && e.Type != event.KeyMissing })
	r.skip()
}

func TestAPairedKioskWorksAfterARestartWithoutTheServer(t *testing.T) {
	r := start(t, "  cabinets: [{name: Safe, reader: safe, boards: [safe], choose: kiosk}]\n")
	r.addSecondKey()
	pairing, err := r.local.PairKiosk(t.Context(), "Safe")
	r.must(err)
	r.browser.Jar, err = cookiejar.New(nil)
	r.must(err)
	r.request("/kiosk/pair", url.Values{"code": {pairing.Code}})

	r.restartOffline()
	r.must(r.safe.Tap(ada))
	var session []string
	testenv.Eventually(t, "the kiosk to offer Ada's keys", func() bool {
		session = regexp.MustCompile(`data-session="([1-9]\d*)"`).FindStringSubmatch(r.request("/kiosk/screen", nil))
		return session != nil
	})
	r.request("/kiosk/act", url.Values{"action": {"take"}, "key": {"K-2"}, "session": {session[1]}})
	if e := r.expect("access.granted"); e.Key != "K-2" || e.Person != 1 {
		t.Errorf("the grant is %+v", e)
	}
	r.wantUnlocks(r.safe, 1)
}

func TestTheNextBadgeEndsAChoiceThatWasLeftOpen(t *testing.T) {
	r := start(t, "  cabinets: [{name: Safe, reader: safe, boards: [safe], choose: keypad, pin: true}]\n")
	r.addSecondKey()
	r.must(r.safe.Tap(ada))
	r.must(r.safe.Type("4711#"))
	// Ada walks away. Cleo mistypes her PIN, and goes on to choose.
	r.must(r.safe.Tap(cleo))
	r.must(r.safe.Type("0000#2#"))
	r.safe.SetTamper(true)
	r.awaitEvent(func(e event.Event) bool {
		if e.Type == event.AccessGranted {
			t.Fatalf("%s was released to person %d", e.Key, e.Person)
		}
		return e.Type == event.DeviceTamper
	})
}
