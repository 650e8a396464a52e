package admin_test

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/sample"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
)

// openSample returns a service with n people, doors and keys. Everyone has a
// login, every key is out, and person 1 may take any of them.
func openSample(t *testing.T, n int) (_ *admin.Service, root authz.Principal) {
	t.Helper()
	db := storetest.Open(t, store.Options{Dir: t.TempDir()})
	accounts := must.Get(account.Open(t.Context(), db, account.Options{}))
	policy := must.Get(sample.Policy(sample.Options{Seed: 1, People: n, Doors: n, Groups: n / 5, Keys: n}))
	policy.People[0] = decision.Person{ID: 1, Name: "Ann"}
	policy.Rules = append(policy.Rules, decision.Rule{ID: 100_000, Effect: decision.Allow, Person: 1, KeyGroup: policy.Keys[0].Groups[0]})
	storetest.Put(t, db, policy)
	must.Do(t, db.Update(t.Context(), func(tx *store.Tx) error {
		for i, person := range policy.People {
			tx.Record(event.Event{Type: event.KeyTaken, Key: policy.Keys[i].ID, Person: person.ID})
			if _, err := tx.ExecContext(t.Context(), `INSERT INTO logins (person, username, folded, password, roles, root) VALUES ($1, $2, $2, '', 'user', FALSE)`,
				int64(person.ID), fmt.Sprint("user", person.ID)); err != nil {
				return err
			}
		}
		return nil
	}))
	return admin.New(db, accounts, nil), accounts.Console()
}

// The test counts the whole process's allocations, so it must not be parallel.
func TestAQuestionAboutOneRecordCostsTheSameOnALargeSite(t *testing.T) {
	ctx, calls := t.Context(), 0
	small, root := openSample(t, 10)
	large, _ := openSample(t, 1000)
	for name, ask := range map[string]func(*admin.Service) error{
		"reading a key": func(s *admin.Service) error {
			_, err := s.Key(ctx, root, "K-0001")
			return err
		},
		"editing a person": func(s *admin.Service) error {
			_, err := s.Apply(ctx, root, admin.ChangePerson(2, admin.PersonChange{Name: new(fmt.Sprint("Name ", calls))}))
			return err
		},
		"reserving a key": func(s *admin.Service) error {
			from := time.Now().AddDate(0, 0, calls)
			_, err := s.Reserve(ctx, root, decision.Reservation{Key: "K-0001", Person: 1, From: from, Until: from.Add(time.Hour)})
			return err
		},
		"previewing a new person": func(s *admin.Service) error {
			_, err := s.Preview(ctx, root, admin.AddPerson(admin.PersonChange{Name: new("New")}), admin.Window{})
			return err
		},
	} {
		allocations := func(s *admin.Service) float64 {
			return testing.AllocsPerRun(5, func() {
				calls++
				must.Do(t, ask(s))
			})
		}
		// Reading anything for each of a thousand records would add a thousand or more.
		if few, many := allocations(small), allocations(large); many > few+500 {
			t.Errorf("%s takes %v allocations on a site of 10, and %v on one of 1,000", name, few, many)
		}
	}
}

func TestOneKeyReadsAsItDoesInTheList(t *testing.T) {
	t.Parallel()
	service, root := openSample(t, 10)
	listed := must.Get(service.Keys(t.Context(), root, admin.KeyQuery{State: decision.Issued})).Items
	if len(listed) != 10 {
		t.Fatalf("%d keys are out, want 10", len(listed))
	}
	for _, want := range listed {
		if got := must.Get(service.Key(t.Context(), root, want.ID)); !reflect.DeepEqual(got, want) {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
}

// leavingClient is a context that ends once it has been checked so many times.
type leavingClient struct {
	context.Context
	checksLeft int
}

func (c *leavingClient) Err() error {
	if c.checksLeft--; c.checksLeft < 0 {
		return context.Canceled
	}
	return nil
}

// Done returns nil, which keeps the database from checking in other goroutines.
func (*leavingClient) Done() <-chan struct{} { return nil }

func TestPreviewsAndLintStopWhereverTheirClientLeaves(t *testing.T) {
	t.Parallel()
	service, root := openSample(t, 100)
	for name, ask := range map[string]func(context.Context) error{
		"preview": func(ctx context.Context) error {
			_, err := service.Preview(ctx, root, admin.Add(schema.Rules, func(r *decision.Rule) { *r = decision.Rule{Effect: decision.Deny, Group: 1, DoorGroup: 1} }), admin.Window{})
			return err
		},
		"lint": func(ctx context.Context) error {
			_, err := service.Lint(ctx, root)
			return err
		},
	} {
		const plenty = 1 << 30
		patient := &leavingClient{context.Background(), plenty}
		must.Do(t, ask(patient))
		checks := plenty - patient.checksLeft
		if checks < 100 {
			t.Errorf("%s checked its client only %d times", name, checks)
		}
		for tenth := 1; tenth < 10; tenth++ {
			client := &leavingClient{context.Background(), checks * tenth / 10}
			if err := ask(client); !errors.Is(err, context.Canceled) || client.checksLeft < -3 {
				t.Errorf("%s, left at %d%%: %v after %d more checks", name, 10*tenth, err, -client.checksLeft)
			}
		}
	}
}
