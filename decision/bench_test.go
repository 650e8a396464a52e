package decision_test

import (
	"fmt"
	"runtime"
	"testing"

	d "github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/sample"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func atEachSize(b *testing.B, run func(*testing.B, d.Policy)) {
	large := sample.Default()
	large.People, large.Doors = 1_000_000, 10_000
	timed := sample.Default()
	timed.Timed = true
	for _, size := range []sample.Options{sample.Default(), timed, large} {
		b.Run(fmt.Sprint("people=", size.People, ",timed=", size.Timed), func(b *testing.B) {
			b.ReportAllocs()
			run(b, must.Get(sample.Policy(size)))
		})
	}
}

// stride is a prime, by which the benchmarks visit everyone out of order.
const stride = 7919

func BenchmarkCheckBadge(b *testing.B) {
	atEachSize(b, func(b *testing.B, p d.Policy) {
		e, now, badges := build(b, p), noon(), make([]d.Badge, len(p.People))
		for i := range badges {
			badges[i] = sample.Badge(d.PersonID(i*stride%len(badges) + 1))
		}
		for i := 0; b.Loop(); i++ {
			e.CheckBadge(badges[i%len(badges)], d.DoorID(i%997+1), now)
		}
	})
}

func BenchmarkAppendDoors(b *testing.B) {
	atEachSize(b, func(b *testing.B, p d.Policy) {
		e, now, doors := build(b, p), noon(), make([]d.DoorID, 0, len(p.Doors))
		for i := 0; b.Loop(); i = (i + stride) % len(p.People) {
			e.AppendDoors(doors, d.PersonID(i+1), now)
		}
	})
}

func BenchmarkApplyOnePerson(b *testing.B) {
	atEachSize(b, func(b *testing.B, p d.Policy) {
		e := build(b, p)
		for i := 0; b.Loop(); i = (i + stride) % len(p.People) {
			e = must.Get(e.Apply(d.Change{Put: d.Policy{People: p.People[i : i+1]}}))
		}
	})
}

// BenchmarkNew also reports the heap that one engine keeps.
func BenchmarkNew(b *testing.B) {
	heap := func() float64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return float64(stats.HeapAlloc) / 1e6
	}
	atEachSize(b, func(b *testing.B, p d.Policy) {
		var e *d.Engine
		before := heap()
		for b.Loop() {
			e = build(b, p)
		}
		b.ReportMetric(heap()-before, "MB-kept")
		runtime.KeepAlive(e)
		runtime.KeepAlive(p)
	})
}
