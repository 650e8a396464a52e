package server

import (
	"bufio"
	"errors"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestUnfinishedHeadersMakeWayForNewRequests(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		pipes := newPipeListener()
		web := &http.Server{Handler: http.NotFoundHandler(), ConnState: trackState, ReadHeaderTimeout: time.Minute}
		go func() { _ = web.Serve(&limitedListener{Listener: pipes}) }() // ends with the server
		defer web.Close()
		start := func(headerBytes int) net.Conn {
			conn := must.Get((&Server{local: pipes}).Dial(t.Context(), "tcp", ""))
			must.Get(io.WriteString(conn, "GET / HTTP/1.1\r\nHost: a\r\nCookie: "+strings.Repeat("a", headerBytes)))
			synctest.Wait()
			return conn
		}
		finish := func(conn net.Conn) error {
			if _, err := io.WriteString(conn, "\r\n\r\n"); err != nil {
				return err
			}
			response, err := http.ReadResponse(bufio.NewReader(conn), nil)
			if err == nil {
				err = response.Body.Close()
			}
			return err
		}
		ordinary := start(100)
		var heavy []net.Conn
		for range maxHeavy + 1 {
			heavy = append(heavy, start(heavyBytes))
		}
		if err := finish(heavy[0]); !errors.Is(err, io.ErrClosedPipe) {
			t.Errorf("the oldest heavy connection is still open: %v", err)
		}
		must.Do(t, errors.Join(finish(ordinary), finish(heavy[1]), finish(heavy[maxHeavy])))
	})
}
