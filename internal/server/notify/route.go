package notify

import (
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"net/mail"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/server/store"
)

// The limits on routes. Lengths are in characters.
const (
	maxRoutes    = 50
	maxRouteName = 64
	maxChoices   = 100 // events, and places
	maxURL       = 2000
	maxAddress   = 254
)

// Route sends some events to one receiver. It holds no secret.
type Route struct {
	Name   string `json:"name"`
	Format Format `json:"format" enum:"mail,slack,teams,ntfy,webhook"`
	// Address is where mail goes.
	Address string   `json:"address,omitempty" doc:"The e-mail address, for the format mail."`
	Events  []string `json:"events" doc:"Types (door.forced), subjects (key), alarms or all."`
	// Places narrow the events, unless there are none.
	Places []Place `json:"places,omitempty" doc:"As door:3, door_group:2, key_group:1, cabinet:Office or gateway:annex. None means everywhere."`
}

// Credentials are what a route needs and never shows.
type Credentials struct {
	URL    string `json:"url,omitempty" doc:"Never shown again. In a change, leaving it out keeps the URL and the secret."`
	Secret string `json:"secret,omitempty" doc:"A webhook's signing secret, or ntfy's access token. A new URL needs it again."`
}

// storedRoute is a row of notify_routes.
type storedRoute struct {
	id, revision int64
	Route
	credentials Credentials
}

func readRoutes(ctx context.Context, q store.Querier) ([]storedRoute, error) {
	return store.Collect(ctx, q, func(rows *sql.Rows) (r storedRoute, err error) {
		var settings []byte
		if err := rows.Scan(&r.id, &r.revision, &settings, &r.credentials.URL, &r.credentials.Secret); err != nil {
			return r, err
		}
		err = json.Unmarshal(settings, &r.Route)
		return r, err
	}, `SELECT id, revision, settings, url, secret FROM notify_routes ORDER BY id`)
}

func (r storedRoute) save(ctx context.Context, tx *store.Tx) error {
	settings, err := json.Marshal(r.Route)
	if err != nil {
		return err
	}
	_, err = tx.ExecContext(ctx, `
		INSERT INTO notify_routes (id, revision, settings, url, secret) VALUES ($1, $2, $3, $4, $5)
		ON CONFLICT (id) DO UPDATE SET revision = excluded.revision, settings = excluded.settings, url = excluded.url, secret = excluded.secret`,
		r.id, r.revision, string(settings), r.credentials.URL, r.credentials.Secret)
	return err
}

// recipientName is the key of the route's queue, which a rename leaves alone.
func (r storedRoute) recipientName() string { return fmt.Sprintf("route %d", r.id) }

func (r storedRoute) endpoint(c *config.Config) endpoint {
	return endpoint{format: r.Format, url: r.credentials.URL, secret: r.credentials.Secret, caFile: c.Notifications.CAFile, guard: newAddressGuard(c)}
}

// host is the part of the URL that may be shown.
func (r storedRoute) host() string {
	address, err := url.Parse(r.credentials.URL)
	if err != nil {
		return ""
	}
	return address.Host
}

// with returns the route after a change. Credentials go only with the format, and a
// secret only with the URL, for which they were given.
func (r storedRoute) with(settings Route, given Credentials) storedRoute {
	if settings.Format != r.Format || given.URL != "" {
		r.credentials = Credentials{URL: strings.TrimSpace(given.URL)}
	}
	if given.Secret != "" {
		r.credentials.Secret = strings.TrimSpace(given.Secret)
	}
	r.revision++
	r.Route, r.Name = settings, strings.TrimSpace(settings.Name)
	r.Events, r.Places = slices.Compact(slices.Sorted(slices.Values(r.Events))), slices.Compact(slices.Sorted(slices.Values(r.Places)))
	return r
}

func (r Route) checkName(others []storedRoute) error {
	if r.Name == "" || utf8.RuneCountInString(r.Name) > maxRouteName || !utf8.ValidString(r.Name) || strings.ContainsFunc(r.Name, unicode.IsControl) {
		return message.NewError(errkind.ErrInvalid, reason.New("route_bad_name", reason.Number("most", maxRouteName)))
	}
	if slices.ContainsFunc(others, func(other storedRoute) bool { return strings.EqualFold(other.Name, r.Name) }) {
		return message.NewError(errkind.ErrConflict, reason.New("route_name_taken", reason.Text("route", r.Name)))
	}
	return nil
}

// checkChoices lets the route keep the places that it had, even if they have been deleted.
func (r Route) checkChoices(site siteMap, had []Place) error {
	if len(r.Events) == 0 {
		return message.NewError(errkind.ErrInvalid, reason.New("route_no_events"))
	}
	if len(r.Events) > maxChoices || len(r.Places) > maxChoices {
		return message.NewError(errkind.ErrInvalid, reason.New("route_too_many_choices", reason.Number("most", maxChoices)))
	}
	for _, choice := range r.Events {
		if !slices.Contains(config.EventChoices(), choice) {
			return message.NewError(errkind.ErrInvalid, reason.New("route_unknown_event", reason.Text("type", shorten(choice, maxRouteName))))
		}
	}
	known := site.places()
	for _, place := range r.Places {
		if !slices.Contains(had, place) && !slices.ContainsFunc(known, func(p NamedPlace) bool { return p.Place == place }) {
			return message.NewError(errkind.ErrInvalid, reason.New("route_unknown_place", reason.Text("place", shorten(string(place), maxRouteName))))
		}
	}
	return nil
}

func (r storedRoute) checkReceiver(c *config.Config) error {
	switch {
	case !slices.Contains(Formats(), r.Format):
		return message.NewError(errkind.ErrInvalid, reason.New("route_bad_format"))
	case r.Format == FormatMail && r.credentials.URL != "", r.Format != FormatMail && r.Address != "":
		return message.NewError(errkind.ErrInvalid, reason.New("route_address_or_url"))
	case r.Format != FormatNtfy && r.Format != FormatWebhook && r.credentials.Secret != "":
		return message.NewError(errkind.ErrInvalid, reason.New("route_takes_no_secret"))
	case len(r.credentials.URL) > maxURL || len(r.credentials.Secret) > maxURL || !utf8.ValidString(r.credentials.URL):
		return message.NewError(errkind.ErrInvalid, reason.New("route_url_too_long", reason.Number("most", maxURL)))
	case r.Format == FormatMail:
		if parsed, err := mail.ParseAddress(r.Address); err != nil || parsed.Address != r.Address || len(r.Address) > maxAddress {
			return message.NewError(errkind.ErrInvalid, reason.New("route_bad_address"))
		}
		return NewMailer(c).Check(r.Address)
	}
	e := r.endpoint(c)
	address, err := e.check()
	if err != nil {
		return err
	}
	// A name is checked when it is dialled.
	if ip, err := netip.ParseAddr(address.Hostname()); err == nil {
		return e.guard.check(ip)
	}
	return nil
}
