package mqttlink_test

import (
	"context"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/keyward-project/keyward/internal/device/broker/brokertest"
	"github.com/keyward-project/keyward/internal/device/mqttlink"
	"github.com/keyward-project/keyward/internal/testenv"
)

func TestABadgeThatWaitedWhileTheGatewayWasFrozenIsDiscarded(t *testing.T) {
	t.Parallel()
	b := brokertest.Embedded(t)
	link, err := mqttlink.New(b.Options)
	if err != nil {
		t.Fatal(err)
	}
	var ups atomic.Int32
	var late, fresh atomic.Bool
	link.Attach(mqttlink.Client{
		Filters: []string{"door"},
		Up:      func(context.Context) { ups.Add(1) },
		Receive: func(_ context.Context, m mqttlink.Message) {
			switch string(m.Payload) {
			case "freeze":
				link.Freeze()
			case "late":
				late.Store(true)
			default:
				fresh.Store(true)
			}
		},
	})
	var running sync.WaitGroup
	running.Go(func() { link.Run(t.Context()) })
	t.Cleanup(running.Wait)
	reader := brokertest.Connect(t, b.Options, "door")
	testenv.Eventually(t, "a connection", func() bool { return ups.Load() == 1 })

	reader.Say("door", "freeze")
	reader.Say("door", "late")
	testenv.Eventually(t, "a new connection", func() bool { return ups.Load() > 1 || late.Load() })
	reader.Say("door", "fresh")
	testenv.Eventually(t, "the next badge", fresh.Load)
	if late.Load() {
		t.Error("the badge that had waited was passed on")
	}
}
