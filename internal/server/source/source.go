// Package source keeps people in step with where they come from: a sheet that
// is sent each term, a SCIM client or an LDAP directory.
//
// A source knows its people by its own ids. It owns the fields, memberships and
// badges that it supplied, and leaves alone what was added by hand and whoever
// belongs to another source. Whom it drops is disabled, never deleted.
//
// [Service.Run] takes a whole list, and [Service.Update] a few people. Both work
// out the change without the store's lock, and make it in steps of a few hundred
// people. Each step is one transaction that holds the policy's change, the
// source's own rows and the audit entries, so a run that is cut short leaves
// nothing half done, and the next one carries on. Runs of one source take turns,
// also across servers.
//
// A source can concern any department, so every method needs its permission for
// the whole site.
package source

import (
	"context"
	"strings"
	"sync"

	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
)

// Kind says how a source supplies its people. It never changes.
type Kind string

// The kinds.
const (
	Sheet Kind = "sheet"
	SCIM  Kind = "scim"
	LDAP  Kind = "ldap"
)

// isDirectory reports whether the source runs with nobody watching.
func (k Kind) isDirectory() bool { return k != Sheet }

// Service is safe for concurrent use, also beside others on the same database.
type Service struct {
	store    *store.Store
	admin    *admin.Service
	accounts *account.Accounts
	// turns queues this process's runs. It holds a channel of capacity one for each source's name.
	turns sync.Map
	index peopleIndex
	// stepSize is smaller in tests.
	stepSize int
}

// New returns the service for a store, which the caller still owns.
func New(db *store.Store, service *admin.Service, accounts *account.Accounts) *Service {
	return &Service{store: db, admin: service, accounts: accounts, stepSize: 250}
}

// Scheduled returns the principal of a source that the server reads by itself.
func (s *Service) Scheduled(name string) authz.Principal {
	who := s.accounts.Console()
	who.Name = "source:" + name
	return who
}

// CheckName says what is wrong with a name for a source, if anything.
func CheckName(name string) error {
	if fault := schema.SourceNameFault(name); fault != nil {
		return invalid(fault)
	}
	return nil
}

// CanView reports whether a principal may see sources and what their runs did.
func CanView(who authz.Principal) bool { return who.CanEverywhere(authz.People, authz.View) }

// CanRun reports whether a principal may run, approve, rename and delete sources.
func CanRun(who authz.Principal) bool {
	return CanView(who) && who.CanEverywhere(authz.People, authz.Create) && who.CanEverywhere(authz.People, authz.Change)
}

func needView(who authz.Principal) error {
	if !CanView(who) {
		return message.NewError(errkind.ErrForbidden, reason.New("source_needs_view"))
	}
	return nil
}

func needRun(who authz.Principal) error {
	if !CanRun(who) {
		return message.NewError(errkind.ErrForbidden, reason.New("source_needs_change"))
	}
	return nil
}

// takeTurn waits until no other run of the source is in progress in this process.
func (s *Service) takeTurn(ctx context.Context, name string) (release func(), err error) {
	stored, _ := s.turns.LoadOrStore(foldName(name), make(chan struct{}, 1))
	turn := stored.(chan struct{})
	select {
	case turn <- struct{}{}:
		return func() { <-turn }, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func foldName(name string) string { return strings.ToLower(name) }

func asInvalid(err error) error { return errkind.Errorf(errkind.ErrInvalid, "%w", err) }

func invalid(why *reason.Message) error  { return message.NewError(errkind.ErrInvalid, why) }
func conflict(why *reason.Message) error { return message.NewError(errkind.ErrConflict, why) }
