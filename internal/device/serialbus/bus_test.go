package serialbus

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

func silence(string) []string { return nil }

func always(w wire) func() (wire, error) { return func() (wire, error) { return w, nil } }

func unlock(ctx context.Context, b *Bus) error {
	return b.Do(ctx, func(c *Conn) error { return c.Send(ctx, []byte("unlock")) })
}

func TestDeadAddressesDoNotStarveALiveOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var mended atomic.Bool
		w := newFakeWire(func(frame string) []string {
			if frame == "live" || mended.Load() {
				return []string{"ok"}
			}
			return nil
		})
		live := &poller{name: "live"}
		stations := []Station{live}
		for i := range 8 {
			stations = append(stations, &poller{name: fmt.Sprint("dead", i)})
		}
		runBus(t, always(w), stations...)
		time.Sleep(time.Minute)
		live.note(func() {
			for i := 1; i < len(live.answered); i++ {
				if gap := live.answered[i].Sub(live.answered[i-1]); gap > 350*time.Millisecond {
					t.Fatalf("the live device waited %v for turn %d", gap, i)
				}
			}
			if len(live.answered) < 250 {
				t.Errorf("the live device had %d turns in a minute", len(live.answered))
			}
		})
		mended.Store(true)
		time.Sleep(5 * time.Second)
		for _, s := range stations {
			p := s.(*poller)
			p.note(func() {
				if len(p.answered) == 0 {
					t.Errorf("%s was not found again within 5 s", p.name)
				}
			})
		}
	})
}

func TestAnUnlockWaitsOnlyForTheExchangeInProgress(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newFakeWire(silence)
		b := runBus(t, always(w), &poller{name: "a"}, &poller{name: "b"}, &poller{name: "c"})
		time.Sleep(100 * time.Millisecond)

		impatient, cancel := context.WithTimeout(t.Context(), 10*time.Millisecond)
		defer cancel()
		if err := unlock(impatient, b); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("an unlock that could not wait gave %v", err)
		}
		if err := unlock(t.Context(), b); err != nil {
			t.Fatal(err)
		}
		time.Sleep(time.Minute)
		sent := w.frames()
		if !slices.Equal(sent[:2], []string{"a", "unlock"}) || slices.Contains(sent[2:], "unlock") {
			t.Errorf("sent %q", sent)
		}
	})
}

func TestAPortThatComesAndGoes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		plugged := make(chan *fakeWire, 1)
		p := &poller{name: "poll"}
		b := runBus(t, func() (wire, error) {
			select {
			case w := <-plugged:
				return w, nil
			default:
				return nil, errors.New("missing")
			}
		}, p)
		for range 2 {
			time.Sleep(time.Minute)
			if err := unlock(t.Context(), b); err == nil || err.Error() != "missing" {
				t.Errorf("an unlock without a port gave %v", err)
			}
			w := newFakeWire(func(string) []string { return []string{"ok"} })
			w.in <- "a queued card"
			plugged <- w
			time.Sleep(time.Second + time.Millisecond)
			w.in <- "card;"
			synctest.Wait()
			w.Close()
			synctest.Wait()
			sent := w.frames()
			if len(sent) == 0 || slices.Contains(sent, "unlock") {
				t.Errorf("in the second after its return, the port carried %q", sent)
			}
			if unlock(t.Context(), b) == nil {
				t.Error("an unlock succeeded on a closed port")
			}
			time.Sleep(time.Minute)
			if late := w.frames()[len(sent):]; len(late) > 0 {
				t.Errorf("wrote %q to a closed port", late)
			}
		}
		p.note(func() {
			if got := strings.Join(p.links, " "); got != "missing up EOF missing up EOF missing" || p.heard != "card;card;" {
				t.Errorf("the station was told %q, and heard %q", got, p.heard)
			}
		})
	})
}

func TestAnUnconfirmedCommandStuckInTheNetworkCostsTheConnection(t *testing.T) {
	for _, stuck := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			w := newFakeWire(silence)
			w.stuck = stuck
			b := runBus(t, always(w))
			time.Sleep(time.Second)
			err := b.Do(t.Context(), func(c *Conn) error {
				return c.Exchange(t.Context(), Request{Frame: []byte("unlock"), Timeout: time.Second}, nil)
			})
			closed := false
			select {
			case <-w.closed:
				closed = true
			default:
			}
			if !errors.Is(err, ErrNoReply) || closed != stuck {
				t.Errorf("stuck %t: got %v, closed %t", stuck, err, closed)
			}
		})
	}
}

func TestEchoIsRemoved(t *testing.T) {
	// In each step the frame is sent, the pieces come back, and take should get want.
	type step struct{ frame, pieces, want string }
	const write = "write" // The true reply to this frame is a copy of it.
	for name, steps := range map[string][]step{
		"no echo":                             {{"read", "bits", "bits"}, {write, write, write}},
		"an echo, cut anywhere":               {{"read", "re|adbi|ts", "bits"}, {write, "wri|tewrite", write}},
		"an echo behind noise":                {{"read", "\x00rea|dbits", "\x00bits"}, {write, "\x00write", "\x00"}},
		"an echo without a reply":             {{"read", "readbits", "bits"}, {write, write, ""}},
		"doubt about a write's reply":         {{write, write, ""}},
		"a reply that begins as the request":  {{"read", "re|ply", "reply"}, {"read", "rea|l", "real"}},
		"a reply that ends as a request does": {{"read", "four", "four"}, {"read", "four", "four"}},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				var now step
				c, err := newConn(t.Context(), fakeLine(), newFakeWire(func(string) []string { return strings.Split(now.pieces, "|") }))
				if err != nil {
					t.Fatal(err)
				}
				defer c.Close()
				for _, now = range steps {
					got := ""
					request := Request{Frame: []byte(now.frame), Timeout: time.Second, Mirrored: now.frame == write}
					err := c.Exchange(t.Context(), request, func(p []byte) bool {
						got += string(p)
						return len(got) >= max(len(now.want), 2)
					})
					if got != now.want {
						t.Errorf("%+v: took %q, %v", now, got, err)
					}
				}
			})
		})
	}
}

func TestEndlessNoiseDoesNotHoldTheLine(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newFakeWire(silence)
		go func() {
			for {
				select {
				case <-time.After(time.Millisecond):
					w.in <- "noise noise noise"
				case <-w.closed:
					return
				}
			}
		}()
		start := time.Now()
		c, err := newConn(t.Context(), fakeLine(), w)
		if err != nil {
			t.Fatal(err)
		}
		defer c.Close()
		err = c.Exchange(t.Context(), Request{Frame: []byte("poll"), Quiet: 5 * time.Millisecond, Timeout: time.Minute}, func([]byte) bool { return false })
		if !errors.Is(err, ErrNoReply) || time.Since(start) > time.Second {
			t.Errorf("got %v after %v", err, time.Since(start))
		}
	})
}
