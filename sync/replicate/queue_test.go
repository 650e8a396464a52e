package replicate

import (
	"context"
	"errors"
	"net"
	"net/http"
	"testing"
	"testing/synctest"
	"time"

	"github.com/keyward-project/keyward/sync/event"
)

// queuedStore makes every batch wait, as behind those of many other gateways.
type queuedStore struct {
	Store
	wait time.Duration
	err  error
}

func (queuedStore) Authenticate(context.Context, event.Hash) (Enrolment, error) {
	return Enrolment{Name: "hall"}, nil
}

func (s queuedStore) Append(ctx context.Context, _ string, _ event.JournalID, _ event.Position, _ []Entry) error {
	sleep(ctx, s.wait, nil)
	return errors.Join(ctx.Err(), s.err)
}

// oneConn is a listener that accepts one connection, and then fails.
type oneConn struct{ conn net.Conn }

func (l *oneConn) Accept() (conn net.Conn, err error) {
	if conn, l.conn = l.conn, nil; conn == nil {
		err = net.ErrClosed
	}
	return conn, err
}

func (*oneConn) Close() error   { return nil }
func (*oneConn) Addr() net.Addr { return &net.UnixAddr{} }

func TestABatchKeepsItsPlaceInALongQueue(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		store     queuedStore
		confirmed bool
	}{
		"stored after a minute":  {queuedStore{wait: time.Minute}, true},
		"refused after a minute": {queuedStore{wait: time.Minute, err: ErrMoved}, false},
		"the database hangs":     {queuedStore{wait: time.Hour}, false},
	} {
		synctest.Test(t, func(t *testing.T) {
			near, far := net.Pipe()
			defer near.Close()
			web := &http.Server{Handler: NewHandler(c.store, nil), ReadHeaderTimeout: time.Minute}
			_ = web.Serve(&oneConn{far}) // the connection outlives the listener
			l := newLink(credential{URL: "http://localhost", Secret: "secret"}, Options{
				StallTimeout: 10 * time.Second,
				Dial:         func(context.Context, string, string) (net.Conn, error) { return near, nil },
			})
			id := event.NewJournalID()
			sealed, err := event.Seal(id, event.Position{}, event.Event{Type: event.AccessGranted})
			if err != nil {
				t.Fatal(err)
			}
			body, _ := encodeBatch(event.Position{}, []event.Sealed{sealed})
			head, err := ask[event.Position](t.Context(), l, call{method: http.MethodPost, path: journalPath(id), body: body})
			if (err == nil) != c.confirmed || (head == sealed.Position()) != c.confirmed {
				t.Errorf("%s: got %v, %v", name, head, err)
			}
		})
	}
}
