package account_test

import (
	"errors"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
)

func (s site) code(link string, err error) string {
	s.t.Helper()
	s.ok(err)
	_, code, _ := strings.Cut(link, "?code=")
	return code
}

func (s site) setupCode() string { return s.code(s.SetupLink(s.t.Context(), "http://localhost")) }

func (s site) setUp(code, username string) error {
	return errOf(s.SetUp(s.t.Context(), account.Client{}, code, account.Root{Username: username, Password: password}))
}

// exactlyOne runs two things at once, of which one must fail with an error of the kind.
func (s site) exactlyOne(kind error, one, other func() error) {
	s.t.Helper()
	var errs [2]error
	var race sync.WaitGroup
	race.Go(func() { errs[0] = one() })
	race.Go(func() { errs[1] = other() })
	race.Wait()
	if (errs[0] == nil) == (errs[1] == nil) || !errors.Is(errors.Join(errs[:]...), kind) {
		s.t.Fatalf("the errors are %v, want none and %q", errs, kind)
	}
}

func TestTheSetUpLinkMakesOneRoot(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		old := s.setupCode()
		s.pass(24 * time.Hour)
		for _, code := range []string{old, "", "guessed"} {
			s.fails(s.setUp(code, "root"), errkind.ErrForbidden, "used or has expired")
		}
		code, spare, other := s.setupCode(), s.setupCode(), s.another(account.Options{})
		s.fails(errOf(s.Visit(t.Context(), account.Client{}, code)), errkind.ErrForbidden, "link")
		s.fails(s.setUp(code, ""), errkind.ErrInvalid, "user name is missing")
		s.exactlyOne(errkind.ErrForbidden, func() error { return s.setUp(code, "root") }, func() error { return other.setUp(code, "root") })

		if p := s.signIn("root").Principal; !p.IsRoot() || !store.IsSpare(p.Person) {
			t.Errorf("the link made %+v, want a new person who is root", p)
		}
		s.fails(s.setUp(spare, "second"), errkind.ErrForbidden, "used or has expired")
		if needs, err := s.NeedsRoot(t.Context()); err != nil || needs || s.setupCode() != "" {
			t.Errorf("a site with a root is offered another (error %v)", err)
		}
	})
}

func TestAVisitLinkSignsInButMakesNoRoot(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		s.give(carl, "carl")
		code := s.code(s.VisitLink(t.Context(), "http://localhost", carl))
		s.fails(s.setUp(code, "root"), errkind.ErrForbidden, "link")
		in, err := s.Visit(t.Context(), account.Client{}, code)
		if s.ok(err); s.resume(in).Person != carl {
			t.Errorf("the link signs in %+v", in.Principal)
		}
		s.ok(s.ResetPassword(t.Context(), "carl", password))
		s.fails(errOf(s.Visit(t.Context(), account.Client{}, code)), errkind.ErrForbidden, "link")
	})
}

func TestTheLastRootStays(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		ctx, in, nextYear := t.Context(), s.give(rita, "rita", authz.Root), decision.DateOf(s.now()).AddDays(365)
		// None of these can stand in for the last root.
		s.token(s.Console(), "backup", authz.Root)
		s.give(anna, "anna", authz.Root)
		s.give(carl, "carl", authz.Root)
		s.ok(errOf(s.apply(put(decision.Person{ID: anna, Name: "Anna", Disabled: true}))))
		s.ok(errOf(s.apply(put(decision.Person{ID: carl, Name: "Carl", ValidUntil: nextYear}))))

		s.fails(s.setRoles(in.Principal, rita, authz.Admin), errkind.ErrConflict, "last root")
		s.fails(s.RemoveLogin(ctx, s.Console(), rita, ""), errkind.ErrConflict, "last root")
		before, err := s.store.Policy(ctx)
		s.ok(err)
		for _, change := range []decision.Change{
			remove(rita), put(decision.Person{ID: rita, Name: "Rita", Disabled: true}),
			put(decision.Person{ID: rita, Name: "Rita", ValidUntil: nextYear}), put(decision.Person{ID: rita, Name: "Rita", ValidFrom: nextYear}),
		} {
			after, err := before.Apply(change)
			s.ok(err)
			s.fails(errOf(s.PreviewChange(ctx, before, after)), errkind.ErrConflict, "last root")
			s.fails(errOf(s.apply(change)), errkind.ErrConflict, "last root")
		}
		if !s.resume(in).IsRoot() {
			t.Error("a refused change took the role")
		}

		s.ok(errOf(s.AddRoot(ctx, adam, account.Root{Username: "adam", Password: password})))
		other := s.another(account.Options{})
		s.exactlyOne(errkind.ErrConflict,
			func() error { return s.setRoles(s.Console(), rita) }, func() error { return errOf(other.apply(remove(adam))) })
	})
}
