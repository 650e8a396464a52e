package replicate_test

import (
	"flag"
	"fmt"
	"testing"
	"time"

	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/testenv"
)

var (
	benchPeople   = flag.Int("people", 10_000, "how many people the benchmarks' policy has")
	benchGateways = flag.Int("gateways", 100, "how many gateways BenchmarkRevocation has")
)

func benchServer(b *testing.B) *server {
	return newServer(b, store.Options{Database: testenv.Database(b)})
}

// spin waits more closely, and for longer, than testenv.Eventually does.
func spin(done func() bool) {
	for !done() {
		time.Sleep(200 * time.Microsecond)
	}
}

// BenchmarkDrain times each event of a backlog on its way into Postgres.
func BenchmarkDrain(b *testing.B) {
	g := benchServer(b).join("main").open()
	g.grant(1, b.N)
	b.ResetTimer()
	g.run()
	spin(func() bool { return g.journal.Health().Backlog == 0 })
}

func BenchmarkPolicy(b *testing.B) {
	s := benchServer(b)
	s.put(school(*benchPeople))
	var g *gateway
	b.Run("snapshot", func(inner *testing.B) {
		for inner.Loop() {
			g = newGateway(b, s.token("main")).start()
			spin(func() bool { return g.knows().policy != nil })
			g.stop()
		}
	})
	b.Run("restart", func(inner *testing.B) {
		for inner.Loop() {
			g.open()
		}
	})
}

// BenchmarkRevocation times a block from before its commit until every gateway
// refuses the badge. The gateways share the server's process and cores.
func BenchmarkRevocation(b *testing.B) {
	s := benchServer(b)
	s.put(school(100))
	gateways := make([]*gateway, *benchGateways)
	for i := range gateways {
		gateways[i] = s.join(fmt.Sprint("gateway ", i))
	}
	for person := 1; b.Loop(); person++ {
		s.put(block(person))
		for _, g := range gateways {
			spin(func() bool {
				_, blocked := g.knows().policy.Block(badge(person))
				return blocked
			})
		}
	}
}
