package account_test

import (
	"database/sql"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/sync/event"
)

func (s site) history() string {
	s.t.Helper()
	text, err := json.Marshal(storetest.History(s.t, s.store, store.Filter{}))
	s.ok(err)
	return string(text)
}

func (s site) verify() {
	s.t.Helper()
	if chains, err := s.store.Verify(s.t.Context()); err != nil || len(chains) != 1 || chains[0].Fault != "" {
		s.t.Errorf("the chains are %+v, error %v", chains, err)
	}
}

func TestEveryChangeIsAuditedWithWhoBeforeAndAfter(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		ctx, root := t.Context(), s.give(rita, "rita", authz.Root).Principal
		s.ok(s.CreateRole(ctx, root, authz.Role{Name: "desk"}))
		s.ok(s.ChangeRole(ctx, root, authz.Role{Name: "desk", Inherits: []string{authz.User}}, ""))
		s.ok(s.save(root, rita, account.LoginChange{Username: "rita"})) // changes nothing
		s.fails(s.setRoles(root, rita), errkind.ErrConflict, "last root")
		s.ok(s.save(root, carl, account.LoginChange{Username: "carl", Password: password}))
		s.ok(s.save(root, carl, account.LoginChange{Password: "battery staple", Roles: []string{"desk"}}))
		s.ok(s.RemoveLogin(ctx, root, carl, ""))
		s.ok(s.DeleteRole(ctx, root, "desk", ""))
		s.token(root, "t", authz.Admin)
		s.ok(s.RevokeToken(ctx, s.Console(), "t"))

		var got []string
		for _, e := range storetest.History(t, s.store, store.Filter{Types: []event.Type{"login", "role", "token"}}) {
			got = append(got, fmt.Sprintf("%s: %s %s > %s", e.By, e.Reason, e.Before, e.After))
		}
		const token = `{"name":"t","roles":["admin"],"creator":"person:1","owner":1,"created":"2027-03-01T08:00:00Z"}`
		want := []string{
			`command line: Login of person 1 added.  > {"username":"rita","roles":["root"],"password":"set"}`,
			`person:1: Signed in.  > `,
			`person:1: Role "desk" added.  > {"name":"desk"}`,
			`person:1: Role "desk" changed. {"name":"desk"} > {"name":"desk","inherits":["user"]}`,
			`person:1: Login of person 4 added.  > {"username":"carl","roles":["user"],"password":"set"}`,
			`person:1: Login of person 4 changed. {"username":"carl","roles":["user"],"password":"set"} > {"username":"carl","roles":["desk"],"password":"changed"}`,
			`person:1: Login of person 4 removed. {"username":"carl","roles":["desk"],"password":"set"} > `,
			`person:1: Role "desk" removed. {"name":"desk","inherits":["user"]} > `,
			`person:1: Token "t" added.  > ` + token,
			`command line: Token "t" removed. ` + token + ` > `,
		}
		if !slices.Equal(got, want) {
			t.Errorf("the log is\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
		}
		s.verify()
	})
}

func TestNoSecretIsStoredAndNoHashIsLogged(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		secrets := []string{password, s.setupCode(), s.give(carl, "carl").Secret, s.token(s.Console(), "t", authz.Admin)}
		s.fails(s.try("desk", password, "typed into the wrong field"), account.ErrWrongPassword, "")
		stored, err := store.Collect(t.Context(), s.store.DB(), func(rows *sql.Rows) (text string, err error) {
			err = rows.Scan(&text)
			return text, err
		}, `
			SELECT password FROM logins UNION SELECT digest FROM sign_ins UNION SELECT digest FROM tokens
			UNION SELECT digest FROM links UNION SELECT digest FROM guesses`)
		if err != nil || len(stored) != 7 {
			t.Fatalf("stored: %q, error %v", stored, err)
		}
		history := s.history()
		for _, secret := range secrets {
			if strings.Contains(strings.Join(stored, " "), secret) {
				t.Errorf("%q is stored as it is", secret)
			}
		}
		for _, secret := range slices.Concat(secrets, stored) {
			if strings.Contains(history, secret) {
				t.Errorf("%q is in the history", secret)
			}
		}
	})
}

func TestErasingAPersonTakesTheirUserName(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		ctx, in := t.Context(), s.give(adam, "staff-4711", authz.Admin)
		s.token(in.Principal, "t", authz.Admin)
		s.ok(s.store.Update(ctx, func(tx *store.Tx) error {
			leave := func(*decision.Engine, func(decision.Kind) int64) (decision.Change, error) { return remove(adam), nil }
			if err := s.Edit(ctx, tx, "test", leave); err != nil {
				return err
			}
			return tx.Erase(ctx, "test", store.Traces{Person: adam})
		}))
		if strings.Contains(s.history(), "staff-4711") {
			t.Error("the user name is still in the history")
		}
		s.ended(in)
		s.verify()
	})
}
