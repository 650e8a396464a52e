package protocol

import (
	"bytes"
	"errors"
	"flag"
	"math"
	"reflect"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"
)

type end interface {
	Open(now time.Duration, packet []byte) (Received, error)
}

// link is a gateway and a device whose clocks differ by a fixed amount.
type link struct {
	g *Gateway
	d *Device
	// now is the gateway's clock.
	now time.Duration
	// recorded holds every packet that either end has made.
	recorded [][]byte
}

func testKey() [16]byte   { return [16]byte{1, 2, 3} }
func testUnlock() Message { return Unlock{Output: 1, For: time.Second} }
func testBadge() Message  { return Badge{Data: []byte("card")} }

func connected() *link {
	l := &link{g: NewGateway(testKey()), d: NewDevice(testKey())}
	l.handshake()
	return l
}

func (l *link) deviceNow() time.Duration { return l.now + 77*time.Hour }

func (l *link) record(packet []byte) []byte {
	l.recorded = append(l.recorded, packet)
	return packet
}

func (l *link) toDevice(packet []byte) (Received, error)  { return l.d.Open(l.deviceNow(), packet) }
func (l *link) toGateway(packet []byte) (Received, error) { return l.g.Open(l.now, packet) }

func (l *link) handshake() {
	answer := l.record(must(l.toDevice(l.record(l.g.Call()))).Reply)
	must(l.toDevice(l.record(must(l.toGateway(answer)).Reply)))
	must(l.toGateway(l.report(Hello{})))
}

func (l *link) command(m Message) []byte {
	packet, _, err := l.g.Seal(l.now, time.Hour, m)
	return l.record(must(packet, err))
}

func (l *link) report(m Message) []byte { return l.record(must(l.d.Seal(l.deviceNow(), m))[0]) }

func (l *link) checkWorks(t *testing.T) {
	t.Helper()
	if got, err := l.toDevice(l.command(testUnlock())); !reflect.DeepEqual(got.Messages, []Message{testUnlock()}) {
		t.Fatalf("an honest unlock gave %+v, %v", got, err)
	}
	if got, err := l.toGateway(l.report(testBadge())); !reflect.DeepEqual(got.Messages, []Message{testBadge()}) {
		t.Fatalf("an honest badge gave %+v, %v", got, err)
	}
}

// checkIgnored gives a packet to both ends, and passes on whatever they reply.
func (l *link) checkIgnored(t *testing.T, packet []byte) {
	t.Helper()
	for _, open := range []func([]byte) (Received, error){l.toDevice, l.toGateway} {
		got, _ := open(packet)
		if len(got.Messages) > 0 {
			t.Fatalf("%x was taken as %+v", packet, got.Messages)
		}
		if got.Reply != nil {
			l.checkIgnored(t, got.Reply)
		}
	}
}

func TestARecordingOpensNothingAndEndsNoSession(t *testing.T) {
	for name, meanwhile := range map[string]func(*link){
		"in the same session":       func(*link) {},
		"after the gateway reboots": func(l *link) { l.g = NewGateway(testKey()); l.handshake() },
		"after the device reboots":  func(l *link) { l.d = NewDevice(testKey()); l.now += Timeout; l.handshake() },
		"after both reboot":         func(l *link) { *l = *connected() },
	} {
		t.Run(name, func(t *testing.T) {
			l := connected()
			l.checkWorks(t)
			recording := l.recorded
			meanwhile(l)
			for _, packet := range recording {
				l.checkIgnored(t, packet)
				l.checkWorks(t)
			}
		})
	}
}

func TestARebootedEndTakesNothingFromARecordedHandshake(t *testing.T) {
	l := connected()
	l.checkWorks(t)
	// Even the clocks are as they were.
	l.g, l.d = NewGateway(testKey()), NewDevice(testKey())
	l.g.Call()
	for _, packet := range l.recorded {
		l.checkIgnored(t, packet)
	}
	if l.g.Connected(l.now) || l.d.Connected(l.deviceNow()) {
		t.Error("a recording started a session")
	}
}

func TestAnAlteredPacketOpensNothing(t *testing.T) {
	l := &link{g: NewGateway(testKey()), d: NewDevice(testKey())}
	deliver := func(open func([]byte) (Received, error), packet []byte) Received {
		t.Helper()
		altered := [][]byte{append(slices.Clone(packet), 0)}
		for i := range 8 * len(packet) {
			flipped := slices.Clone(packet)
			flipped[i/8] ^= 1 << (i % 8)
			altered = append(altered, flipped, packet[:i/8])
		}
		for _, p := range altered {
			if got, err := open(p); err == nil {
				t.Fatalf("%x, altered to %x, gave %+v", packet, p, got)
			}
		}
		return must(open(packet))
	}
	accept := deliver(l.toGateway, must(l.toDevice(l.g.Call())).Reply).Reply
	deliver(l.toDevice, accept)
	deliver(l.toGateway, l.report(testBadge()))
	deliver(l.toDevice, l.command(testUnlock()))
}

func TestWhyAPacketIsDropped(t *testing.T) {
	relabel := func(packet []byte, at int, b byte) []byte { packet[at] = b; return packet }
	later := func(l *link, d time.Duration, packet []byte) []byte { l.now += d; return packet }
	for _, c := range []struct {
		name string
		try  func(l *link) (Received, error)
		want error
	}{
		{"a delayed unlock", func(l *link) (Received, error) {
			return l.toDevice(later(l, MaxLife+time.Millisecond, l.command(testUnlock())))
		}, ErrLate},
		{"a delayed badge", func(l *link) (Received, error) {
			return l.toGateway(later(l, MaxLife+time.Millisecond, l.report(testBadge())))
		}, ErrLate},
		{"an unlock held until the clock has wrapped", func(l *link) (Received, error) {
			return l.toDevice(later(l, 1<<32*time.Millisecond, l.command(testUnlock())))
		}, ErrNoSession},
		{"a deadline too far ahead", func(l *link) (Received, error) {
			packet, _ := l.d.session.seal(l.deviceNow(), time.Minute, []byte{Version, kindReport}, nil)
			return l.toGateway(packet)
		}, ErrLate},
		{"an unlock overtaken by its relock", func(l *link) (Received, error) {
			unlock := l.command(testUnlock())
			must(l.toDevice(l.command(Relock{Output: 1})))
			return l.toDevice(unlock)
		}, ErrReplayed},
		{"an adapter's echo", func(l *link) (Received, error) { return l.toGateway(l.command(testUnlock())) }, ErrEcho},
		{"a reflection with the kind changed", func(l *link) (Received, error) {
			return l.toDevice(relabel(l.report(testBadge()), 1, kindCommand))
		}, ErrForged},
		{"a later version", func(l *link) (Received, error) {
			return l.toGateway(relabel(l.report(testBadge()), 0, Version+1))
		}, ErrVersion},
		{"a call whose version was changed on the way", func(l *link) (Received, error) {
			l.now += Timeout
			return l.toGateway(must(l.toDevice(relabel(l.g.Call(), 0, Version+1))).Reply)
		}, ErrForged},
		{"an answer to an earlier call", func(l *link) (Received, error) {
			l.now += Timeout
			answer := must(l.toDevice(l.g.Call())).Reply
			l.g.Call()
			return l.toGateway(answer)
		}, ErrReplayed},
		{"an answer during a session", func(l *link) (Received, error) {
			return l.toGateway(must(l.toDevice(l.g.Call())).Reply)
		}, ErrReplayed},
		{"a device with another key", func(l *link) (Received, error) {
			return l.toGateway(must(NewDevice([16]byte{9}).Open(0, l.g.Call())).Reply)
		}, ErrWrongKey},
	} {
		t.Run(c.name, func(t *testing.T) {
			if got, err := c.try(connected()); !errors.Is(err, c.want) || got.Messages != nil || got.Reply != nil {
				t.Errorf("got %+v, %v; want %v", got, err, c.want)
			}
		})
	}
}

func TestALostPacketShowsAsAGap(t *testing.T) {
	l := connected()
	l.report(Input{Number: 1})
	if !must(l.toGateway(l.report(Ack{}))).Missed {
		t.Error("the loss went unnoticed")
	}
	if must(l.toGateway(l.report(Ack{}))).Missed {
		t.Error("the loss was reported twice")
	}
}

func TestASessionEndsBeforeItsCounterWraps(t *testing.T) {
	l := connected()
	l.g.session.sent = math.MaxUint32 - 1
	must(l.toDevice(l.command(Heartbeat{})))
	if _, _, err := l.g.Seal(l.now, MaxLife, Heartbeat{}); !errors.Is(err, ErrNoSession) {
		t.Errorf("got %v, want no session", err)
	}
}

func TestASessionOutlastsClockDrift(t *testing.T) {
	for _, step := range []time.Duration{Interval * 98 / 100, Interval * 102 / 100} {
		l := connected()
		deviceNow := l.deviceNow()
		for range 1000 {
			l.now += Interval
			deviceNow += step
			must(l.d.Open(deviceNow, l.command(Heartbeat{})))
			if _, err := l.toGateway(must(l.d.Seal(deviceNow, Ack{}))[0]); err != nil {
				t.Fatalf("with a second of %v, after %v: %v", step, l.now, err)
			}
		}
	}
}

func TestTheLargestCabinetReportsInBoundedPackets(t *testing.T) {
	l := connected()
	var sent, got []Message
	for n := range 255 {
		sent = append(sent, Slot{Number: n + 1, Present: true, Tag: bytes.Repeat([]byte{7}, maxTag)})
	}
	for _, packet := range must(l.d.Seal(l.deviceNow(), sent...)) {
		got = append(got, must(l.toGateway(packet)).Messages...)
	}
	if !reflect.DeepEqual(got, sent) {
		t.Errorf("%d slots were sent, and %d arrived or some changed", len(sent), len(got))
	}
}

// Whoever holds the link may deliver any packet to either end at any time.
func TestNoDeliveryOrderMakesAMessageCountTwiceOrLate(t *testing.T) {
	if seed := flag.Lookup("rapid.seed").Value; seed.String() == "0" {
		must(seed, seed.Set("1"))
	}
	rapid.Check(t, func(t *rapid.T) {
		l := connected()
		made := map[string]time.Duration{}
		sealed := func(packet []byte) { made[string(l.record(packet))] = l.now }
		deliver := func(open func([]byte) (Received, error)) func(*rapid.T) {
			return func(t *rapid.T) {
				back := rapid.IntRange(1, len(l.recorded)).Draw(t, "back")
				packet := l.recorded[len(l.recorded)-back]
				got, _ := open(packet)
				if got.Reply != nil {
					sealed(got.Reply)
				}
				if len(got.Messages) == 0 {
					return
				}
				if at, fresh := made[string(packet)]; !fresh || l.now-at > MaxLife {
					t.Fatalf("took %+v: fresh %t, age %v", got.Messages, fresh, l.now-at)
				}
				delete(made, string(packet))
			}
		}
		t.Repeat(map[string]func(*rapid.T){
			"to device":      deliver(l.toDevice),
			"to gateway":     deliver(l.toGateway),
			"wait":           func(t *rapid.T) { l.now += time.Duration(rapid.IntRange(1, 2500).Draw(t, "ms")) * time.Millisecond },
			"reboot device":  func(*rapid.T) { l.d = NewDevice(testKey()) },
			"reboot gateway": func(*rapid.T) { l.g = NewGateway(testKey()) },
			"reconnect":      func(*rapid.T) { l.g = NewGateway(testKey()); l.handshake() },
			"unlock or call": func(*rapid.T) {
				packet, _, err := l.g.Seal(l.now, MaxLife, testUnlock())
				if err != nil {
					packet = l.g.Call()
				}
				sealed(packet)
			},
			"badge": func(*rapid.T) {
				if packets, err := l.d.Seal(l.deviceNow(), testBadge()); err == nil {
					sealed(packets[0])
				}
			},
		})
	})
}
