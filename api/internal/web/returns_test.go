package web_test

import (
	"testing"
)

func TestQuestionsAndServiceAtTheDesk(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	s.add(`
key_groups: [{id: 90, name: Vans}]
keys: [{id: V-1, label: Van 1, groups: [Vans]}]
rules: [{effect: allow, person: 1, key_group: Vans}]
`)
	clerk := s.browseAs(alan)
	s.as(alan).post("/access/keys/group?id=90", "name", "Vans", "ask_on_return", "Mileage", "kind0", "rising",
		"ask_on_return", "Damage", "kind1", "fault", "ask_on_return", "Fuel", "kind2", "choice", "choices2", "Full\r\nLow\r\n")
	clerk.open("/access/keys/group?id=90")
	clerk.holds("Question", "Mileage")
	clerk.look("key-group-questions")

	driver := s.browseAs(ada)
	driver.pressNear("Van 1", "Check out")
	driver.pressNear("Van 1", "Check in")
	driver.sees("Van 1: Mileage, Damage, Fuel")
	driver.look("my-questions")
	driver.press("Answer")
	driver.fill("Mileage", "12,000")
	driver.press("Save answers")
	driver.sees("must be a number")
	driver.fill("Mileage", "12000")
	driver.look("answers")
	driver.press("Save answers")
	driver.sees("Van 1: Damage, Fuel")
	s.as(ben).get("/questions").hides("Van 1")
	s.as(secretary).get("/questions").hides("Van 1")

	clerk.open("/desk")
	clerk.pressNear("Van 1: Damage", "Answer")
	clerk.holds("Mileage", "12000")
	clerk.fill("Damage", "yes")
	clerk.fill("Fuel", "Low")
	clerk.press("Save answers")
	clerk.sees("and the key is out of service")
	clerk.seesNo("Open questions")
	driver.sees("Out of service")

	clerk.pressNear("Van 1", "More")
	clerk.sees("Fuel: Low")
	clerk.look("key-out-of-service")
	clerk.press("Back in service")
	clerk.press("Put back in service")
	clerk.sees("V-1 is back in service")
	clerk.pressNear("Van 1", "More")
	clerk.press("Take out of service")
	clerk.fill("Reason", markup)
	clerk.press("Take out of service")
	driver.sees("Out of service", markup)
}
