package web_test

import "testing"

func TestTheListOfPeopleWritesALastDayAsTheReaderDoes(t *testing.T) {
	t.Parallel()
	office := newSchool(t).as(root)
	office.post("/people/new", "name", "Vic", "last_day", "2099-03-05").shows("Added Vic.")
	office.get("/people").shows("Last day 2099-03-05")
	office.post("/language", "language", "de")
	office.get("/people").shows("Letzter Tag 05.03.2099")
}
