package main

import (
	"context"
	"time"

	"github.com/keyward-project/keyward/internal/device/mqttlink"
	"github.com/keyward-project/keyward/internal/device/sim"
	"github.com/keyward-project/keyward/internal/device/sim/keywardsim"
	"github.com/keyward-project/keyward/internal/testenv"
)

// probe times a round trip as a device sees it.
type probe struct {
	ask      func() error
	answered chan time.Time
}

func newProbe(ask func() error) *probe { return &probe{ask: ask, answered: make(chan time.Time, 1)} }

func (p *probe) answer() {
	select {
	case p.answered <- time.Now():
	default:
	}
}

// trip asks once. An answer that never comes ends the row.
func (p *probe) trip(r *run) time.Duration {
	ctx, cancel := context.WithTimeout(r.Context(), testenv.Patience)
	defer cancel()
	began := time.Now()
	r.must(p.ask())
	select {
	case at := <-p.answered:
		return at.Sub(began)
	case <-ctx.Done():
		r.Fatalf("a badge went unanswered: %v", ctx.Err())
		return 0
	}
}

// doorProbe shows one badge after another, and is answered by the unlock.
func (b *building) doorProbe(door *keywardsim.Controller) *probe {
	var shown int
	p := newProbe(func() error {
		shown++
		return door.Tap(b.admitted[shown%len(b.admitted)])
	})
	door.OnUnlock(func(sim.Unlock) { p.answer() })
	return p
}

// responderProbes starts the responder on the gateway's disk and broker.
func (b *building) responderProbes() map[medium]*probe {
	message, port := make([]byte, messageSize), b.port("responder")
	serial := newProbe(func() error {
		port.Send(message)
		return nil
	})
	var heard int
	port.Attach(func(p []byte) {
		if heard += len(p); heard%messageSize == 0 {
			serial.answer()
		}
	})

	var conn *mqttlink.Conn
	mqtt := newProbe(func() error { return conn.Publish(context.Background(), responderAsks, message) })
	up := newProbe(func() error { return nil })
	b.connect(func(link *mqttlink.Link) {
		conn = link.Attach(mqttlink.Client{
			Filters: []string{responderAnswers},
			Up:      func(context.Context) { up.answer() },
			Receive: func(context.Context, mqttlink.Message) { mqtt.answer() },
		})
	})
	up.trip(b.r)
	startResponder(b.r, b.pi.dir, port.Name(), b.broker)
	return map[medium]*probe{overPTY: serial, overMQTT: mqtt}
}
