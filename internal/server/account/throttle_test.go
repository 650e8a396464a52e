package account_test

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/keyward-project/keyward/internal/server/account"
)

func waitOf(err error) time.Duration {
	if wait, ok := errors.AsType[*account.WaitError](err); ok {
		return wait.Wait
	}
	return 0
}

// guessUntilBarred returns how many wrong guesses were looked at.
func guessUntilBarred(s site, guess func(n int) (address, username string)) int {
	s.t.Helper()
	for n := range 50 {
		address, username := guess(n)
		err := s.try(address, username, "a wrong one")
		if waitOf(err) > 0 {
			return n
		}
		s.fails(err, account.ErrWrongPassword, "")
	}
	return -1
}

func TestEachWrongGuessDoublesTheWait(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		s.give(carl, "carl")
		for _, name := range []string{"nobody", "carl"} {
			if n := guessUntilBarred(s, func(int) (string, string) { return "at " + name, name }); n != 5 {
				t.Errorf("%d guesses at %q were looked at, want 5", n, name)
			}
		}
		other := s.another(account.Options{})
		var waits []int
		for range 10 {
			wait := waitOf(other.try("at carl", "CARL", password))
			waits = append(waits, int(wait.Seconds()))
			s.pass(wait)
			s.fails(s.try("at carl", "carl", "a wrong one"), account.ErrWrongPassword, "")
		}
		if want := []int{1, 2, 4, 8, 16, 32, 64, 128, 256, 300}; !slices.Equal(waits, want) {
			t.Errorf("the waits were %v s, want %v", waits, want)
		}
		s.ok(s.ResetPassword(t.Context(), "carl", password))
		s.ok(s.try("at carl", "carl", password))
	})
}

func TestGuessesFromManyAddressesAreSlowedButDoNotShutTheOwnerOut(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		s.give(carl, "carl")
		if n := guessUntilBarred(s, func(n int) (string, string) { return fmt.Sprint("address ", n), "carl" }); n != 10 {
			t.Errorf("%d guesses were looked at, want 10", n)
		}
		s.signIn("carl")
	})
}

func TestGuessesAtManyAccountsAreSlowedByAddress(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		s.give(carl, "carl")
		n := guessUntilBarred(s, func(n int) (string, string) {
			if n == 15 {
				s.ok(s.try("lab", "carl", password)) // A login of their own wins a guesser nothing.
			}
			return "lab", fmt.Sprint("name ", n)
		})
		if n != 20 {
			t.Errorf("%d guesses were looked at, want 20", n)
		}
		s.signIn("carl")

		s.pass(time.Hour)
		s.fails(s.try("lab", "carl", "a wrong one"), account.ErrWrongPassword, "")
		var rows int
		s.ok(s.store.DB().QueryRowContext(t.Context(), `SELECT count(*) FROM guesses`).Scan(&rows))
		if rows != 3 {
			t.Errorf("%d rows remain, want only the 3 of the latest guess", rows)
		}
	})
}

func TestGuessesSentAtOnceAreCountedToo(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		s.give(carl, "carl")
		var looked atomic.Int64
		var flood sync.WaitGroup
		for range 40 {
			flood.Go(func() {
				if err := s.try("lab", "carl", "a wrong one"); waitOf(err) == 0 {
					s.fails(err, account.ErrWrongPassword, "")
					looked.Add(1)
				}
			})
		}
		flood.Wait()
		// One more may have been under way beside the fifth.
		if n := looked.Load(); n != 5 && n != 6 {
			t.Errorf("%d guesses were looked at", n)
		}
	})
}
