package account

import (
	"context"
	"errors"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
)

func TestAHashOfTheReferenceImplementationMatches(t *testing.T) {
	t.Parallel()
	// A test vector of the Argon2 authors' own library.
	const hash = "$argon2id$v=19$m=256,t=2,p=1$c29tZXNhbHQ$nf65EOgLrQMR/uIPnA4rEsF5h7TKyQwu9U1bMCHGi/4"
	if c := currentCost(); !c.matches(hash, "password") || c.matches(hash, "Password") {
		t.Error("the hash must match its password and no other")
	}
}

func TestPasswordsAreSaltedArgon2id(t *testing.T) {
	t.Parallel()
	a := &Accounts{cost: currentCost(), hashing: make(chan struct{}, 1), options: Options{MaxPassword: 64}}
	one, err1 := a.hashNew(t.Context(), "correct horse")
	two, err2 := a.hashNew(t.Context(), "correct horse")
	if err := errors.Join(err1, err2); err != nil || one == two || !strings.HasPrefix(one, "$argon2id$v=19$m=19456,t=2,p=1$") {
		t.Errorf("hashes %q and %q, error %v", one, two, err)
	}
}

func TestADamagedHashMatchesNothing(t *testing.T) {
	t.Parallel()
	c := cost{kibibytes: 8, passes: 1, lanes: 1}
	for _, hash := range []string{
		"", "password", phcPrefix + "$$", phcPrefix + "m=8,t=0,p=1$c29tZXNhbHQ$", phcPrefix + "m=8,t=1,p=0$c29tZXNhbHQ$",
		phcPrefix + "m=4000000000,t=1,p=1$c29tZXNhbHQ$AAAA", phcPrefix + "m=8,t=1,p=1$c29tZXNhbHQ$",
	} {
		if c.matches(hash, "password") || c.matches(hash, "") {
			t.Errorf("%q matches", hash)
		}
	}
}

func TestAFloodHashesTwoAtATimeAndTheRestGiveUp(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		a := &Accounts{hashing: make(chan struct{}, hashesAtOnce)}
		var started, toldToWait atomic.Int64
		ctx, finish := context.WithCancel(t.Context())
		var flood sync.WaitGroup
		for range 500 {
			flood.Go(func() {
				err := a.withHashSlot(t.Context(), func() error {
					started.Add(1)
					<-ctx.Done()
					return nil
				})
				if _, ok := errors.AsType[*WaitError](err); ok && toldToWait.Add(1) == 498 {
					finish()
				}
			})
		}
		flood.Wait()
		finish()
		if started.Load() != 2 {
			t.Errorf("%d hashes ran at once", started.Load())
		}
	})
}

// BenchmarkAFloodOfPasswords reports the memory taken from the system while 200 clients wait.
func BenchmarkAFloodOfPasswords(b *testing.B) {
	a := &Accounts{cost: currentCost(), hashing: make(chan struct{}, hashesAtOnce), options: Options{MaxPassword: 64}}
	b.SetParallelism(max(200/runtime.GOMAXPROCS(0), 1))
	b.RunParallel(func(clients *testing.PB) {
		for clients.Next() {
			if _, err := a.hashNew(b.Context(), "correct horse"); err != nil {
				b.Error(err)
			}
		}
	})
	var memory runtime.MemStats
	runtime.ReadMemStats(&memory)
	b.ReportMetric(float64(memory.Sys)/(1<<20), "MiB")
}
