package account_test

import (
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/authz"
)

func TestALaterLastDayRevivesNoSignIn(t *testing.T) {
	eachSite(t, func(_ *testing.T, s site) {
		today := decision.DateOf(s.now())
		s.pass(15 * time.Hour)
		s.ok(errOf(s.apply(put(decision.Person{ID: anna, Name: "Anna", ValidUntil: today}))))
		expiring, other := s.give(anna, "anna", authz.User), s.give(carl, "carl", authz.User)
		s.pass(50 * time.Minute)
		s.resume(expiring)
		s.resume(other)
		s.pass(15 * time.Minute)
		s.ok(errOf(s.apply(put(decision.Person{ID: anna, Name: "Anna", ValidUntil: today.AddDays(30)}))))
		s.ended(expiring)
		s.resume(other)
	})
}

func TestALargeChangeEndsSignInsToo(t *testing.T) {
	eachSite(t, func(_ *testing.T, s site) {
		disabled, other := s.give(anna, "anna", authz.User), s.give(carl, "carl", authz.User)
		change := put(decision.Person{ID: anna, Name: "Anna", Disabled: true})
		for id := range decision.PersonID(100) {
			change.Put.People = append(change.Put.People, decision.Person{ID: 100 + id, Name: "Newcomer"})
		}
		s.ok(errOf(s.apply(change)))
		s.ok(errOf(s.apply(put(decision.Person{ID: anna, Name: "Anna"}))))
		s.ended(disabled)
		s.resume(other)
	})
}
