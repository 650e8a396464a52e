package notify

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"net/url"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
)

func TestUsersTextStaysTextInEachFormat(t *testing.T) {
	t.Parallel()
	const text = "<!here> & *[a](b)* =?x?= {{DATE(0)}}"
	p := payload{chat: chatMessage{title: text, detail: "why", link: "https://keys.example.org", about: event.Event{Alarm: true}}}
	for format, want := range map[Format]string{
		FormatSlack: `https://chat.example.org/base/keys?a=b {"text":"&lt;!here&gt; &amp; *[a](b)* =?x?= {{DATE(0)}}\nwhy\nhttps://keys.example.org",` +
			`"mrkdwn":false,"unfurl_links":false,"unfurl_media":false}`,
		FormatTeams: `https://chat.example.org/base/keys?a=b {"type":"message","attachments":[{"contentType":"application/vnd.microsoft.card.adaptive",` +
			`"contentUrl":null,"content":{"$schema":"http://adaptivecards.io/schemas/adaptive-card.json","type":"AdaptiveCard","version":"1.2","body":[` +
			`{"type":"RichTextBlock","inlines":[{"type":"TextRun","text":"<!here> & *[a](b)* =?x?= {|{|DATE(0)}}","weight":"bolder","color":"attention"}]},` +
			`{"type":"RichTextBlock","inlines":[{"type":"TextRun","text":"why"}]}],` +
			`"actions":[{"type":"Action.OpenUrl","title":"Open Keyward","url":"https://keys.example.org"}]}}]}`,
		FormatNtfy: `https://chat.example.org/base/?a=b {"topic":"keys","title":"<!here> & *[a](b)* =|?x?= {{DATE(0)}}","message":"why",` +
			`"priority":4,"click":"https://keys.example.org"}`,
	} {
		request := must.Get(endpoint{format: format, url: "https://chat.example.org/base/keys?a=b"}.request(t.Context(), p))
		readable := strings.NewReplacer(`\u003c`, "<", `\u003e`, ">", `\u0026`, "&", wordJoiner, "|")
		if got := request.URL.String() + " " + readable.Replace(string(must.Get(io.ReadAll(request.Body)))); got != want {
			t.Errorf("%s:\n got %s\nwant %s", format, got, want)
		}
	}

	long := store.Entry{Event: event.Event{Type: event.DoorForced, Door: strings.Repeat("<", 5000)}}
	p = eventPayload(message.Reader{Policy: must.Get(decision.New(decision.Policy{}))}, long, "https://keys.example.org")
	request := must.Get(endpoint{format: FormatNtfy, url: "https://ntfy.example.org/keys", secret: "tk_1"}.request(t.Context(), p))
	if request.ContentLength > 4096 || request.Header.Get("Authorization") != "Bearer tk_1" {
		t.Errorf("ntfy gets %d bytes, with %v", request.ContentLength, request.Header)
	}
}

func TestAWebhookOfTheFileChoosesItsFormatAndEvents(t *testing.T) {
	s := oneSite(t)
	hook := startReceiver(t, nil)
	n := s.server(fmt.Sprintf("webhooks: [{name: chat, url: %q, format: teams, events: [door.opened]}]", hook.url))
	s.forced("Gym")
	s.gateway.Send(t, event.Event{Time: s.now(), Type: event.DoorOpened, Door: "Lab"})
	s.work(n)
	wantText(t, hook.take(t, 1)[0].body, "AdaptiveCard", `"door opened at Lab"`, "Mon 21 Dec 2026 09:00 CET, door Lab")
}

func TestWhichAddressesARouteMayCall(t *testing.T) {
	t.Parallel()
	guard := newAddressGuard(configure(t))
	for address, allowed := range map[string]bool{
		"169.254.169.254": false, "::ffff:169.254.169.254": false, "64:ff9b::169.254.169.254": false, "fe80::1%eth0": false,
		"fd00:ec2::254": false, "100.100.100.200": false, "168.63.129.16": false, "0.0.0.0": false,
		"192.168.1.10": true, "127.0.0.1": true, "203.0.113.7": true, "2001:db8::1": true,
	} {
		if err := guard.check(netip.MustParseAddr(address)); (err == nil) != allowed {
			t.Errorf("%s: %v", address, err)
		}
	}
}

func TestABlockedAddressIsRefusedWhenItIsDialled(t *testing.T) {
	t.Parallel()
	hook, c := startReceiver(t, nil), configure(t, `blocked_networks: [127.0.0.0/8, "::1/128"]`)
	route := storedRoute{Route: Route{Format: FormatSlack}, credentials: Credentials{URL: strings.Replace(hook.url, "127.0.0.1", "localhost", 1)}}
	wantText(t, fmt.Sprint(route.endpoint(c).post(t.Context(), testPayload(nil, ""))), "may not call")
	hook.take(t, 0)

	// The receiver stands in for a proxy, which may itself be in a blocked network.
	for ip, want := range map[string]string{"127.0.0.9": "may not call 127.0.0.9", "203.0.113.7": "<nil>"} {
		guard, transport := newAddressGuard(c), &http.Transport{Proxy: http.ProxyURL(must.Get(url.Parse(hook.url))), DisableKeepAlives: true}
		guard.lookup = func(context.Context, string, string) ([]netip.Addr, error) {
			return []netip.Addr{netip.MustParseAddr(ip)}, nil
		}
		guard.protect(transport)
		response, err := transport.RoundTrip(must.Get(http.NewRequestWithContext(t.Context(), http.MethodGet, "http://chat.invalid", nil)))
		if wantText(t, fmt.Sprint(err), want); err == nil {
			response.Body.Close()
		}
	}
	hook.take(t, 1)
}

func TestAFaultQuotesNothingThatTheReceiverSent(t *testing.T) {
	t.Parallel()
	for answer, want := range map[string]string{
		"private banner\r\n\r\n":                                   "does not speak HTTP",
		"HTTP/1.1 500 private\r\nContent-Length: 7\r\n\r\nprivate": "500 Internal Server Error",
	} {
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			_, _ = io.Copy(io.Discard, r.Body)
			if conn, _, err := http.NewResponseController(w).Hijack(); err == nil {
				fmt.Fprint(conn, answer)
				conn.Close()
			}
		}))
		fault := fmt.Sprint(endpoint{format: FormatSlack, url: server.URL}.post(t.Context(), testPayload(nil, "")))
		server.Close()
		wantText(t, fault, want)
		wantNoText(t, fault, "private")
	}
}

func TestOfflineAfterAndTheSettingsOfRoutes(t *testing.T) {
	t.Parallel()
	for settings, want := range map[string]string{"": "5m0s", "offline_after: 45s": "45s"} {
		if got := configure(t, settings).Notifications.OfflineAfter.String(); got != want {
			t.Errorf("%q gives %s, want %s", settings, got, want)
		}
	}
	for settings, want := range map[string]string{
		"offline_after: 44s":                               "offline_after: must be between 45s",
		"offline_after: 0s":                                "offline_after: must be between 45s",
		"blocked_networks: [10.0.0.1]":                     "is not a network",
		`webhooks: [{name: a, url: "env:A", format: fax}]`: "not one of webhook, slack",
		`webhooks: [{name: a, url: "env:A", format: slack, events: [doors]}]`:             `"doors" is not alarms`,
		`webhooks: [{name: a, url: "env:A", format: slack, events: [all], only: alarms}]`: "takes the place of only",
	} {
		_, err := load(t, settings)
		wantText(t, fmt.Sprint(err), want)
	}
}
