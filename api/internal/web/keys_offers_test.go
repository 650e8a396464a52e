package web_test

import (
	"fmt"
	"testing"

	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/authz"
)

func TestAKeyOutOfServiceIsOfferedOnlyWhereSomeoneCanTakeIt(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	s.addVans()
	clerk := s.as(alan)
	clerk.get("/key?key=V-3").shows("Back in service").hides("Issue", "Reserve")

	clerk.post("/pool/check-out?pool=90", "person", "1")
	clerk.post("/pool/check-out?pool=90", "person", "2")
	clerk.get("/desk").shows("0 of 3 free now", "Reserve any").hides("Issue any")
	s.as(ada).get("/my-keys").shows("Reserve any", "Hand over").hides("Check out any")

	clerk.post("/key/out-of-service?key=V-1", "reason", "Tyres")
	clerk.get("/key?key=V-1").shows("Tyres", "Take back").hides("Hand over")
	s.as(ada).get("/key?key=V-1").shows("Check in").hides("Hand over")

	s.add(`
groups: [{name: Workshop}]
key_groups: [{id: 90, name: Vans, looked_after_by: Workshop}]
`)
	clerk.get("/key?key=V-3").shows("Issue").hides("Reserve")
	clerk.get("/key?key=V-1").shows("Hand over")
}

func TestAReceiptIsOfferedOnlyForTheClerksOwnBorrowers(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	s.add(fmt.Sprintf(`
keys: [{id: S-1, groups: [Lab cupboards]}]
rules: [{effect: allow, person: %d, key: S-1}, {effect: allow, person: %d, key: S-1}]
`, ada.id, secretary.id))
	_, err := s.accounts.SaveLogin(t.Context(), s.accounts.Console(), secretary.id,
		account.LoginChange{Username: secretary.name, Password: password, Roles: []string{secretary.role, authz.User}})
	s.must(err)
	clerk := s.as(alan)
	clerk.post("/key/check-out?key=S-1", "person", "1")
	clerk.get("/key?key=S-1").shows("Receipt")
	s.as(secretary).get("/key?key=S-1").shows("Ada Teacher", "Take back").hides("Receipt")
}
