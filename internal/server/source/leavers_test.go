package source

import (
	"testing"

	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestASheetDoesNotGiveSomeonesIDToAnotherPerson(t *testing.T) {
	s := newSite(t)
	liv := row("2", "Liv Lee", 2)
	s.sheet(row("1", "Mo Park", 1), liv)
	refused := func(people ...Person) {
		t.Helper()
		_, err := s.Run(t.Context(), s.root, sheetOf(people...), Options{})
		wantError(t, err, errkind.ErrInvalid, `"Ned Cole" has the id of "Mo Park"`)
	}
	refused(row("1", "Ned Cole", 3), liv)
	s.sheet(liv)
	refused(row("1", "Ned Cole", 1), liv)

	s.sheet(row("2", "Liv Berg", 4))
	s.sheet(row("2", "Olivia Dahl", 4))
	mo := s.person("Mo Park").ID
	same := Options{Answers: []Answer{{Question: "person:1", Choice: Same, Candidate: int64(mo)}}}
	must.Get(s.Run(t.Context(), s.root, sheetOf(row("1", "Ned Cole", 1)), same))
	if p := s.person("Ned Cole"); p.ID != mo || p.Disabled {
		t.Errorf("after the answer, got %+v", p)
	}
}

func TestALeaverWhoWaitsForAnAnswerIsAnAlarm(t *testing.T) {
	s := newSite(t)
	s.giveLogin(s.addByHand("Jo Smith", "jo@example.org", 1), "user")
	jo := row("1", "Jo Smith", 0).at("jo@example.org")
	s.run(directoryOf(nil, jo))
	if n := s.openAlarms(); n != 0 {
		t.Errorf("a plain question raised %d alarms", n)
	}
	for range 2 {
		question := s.run(directoryOf(nil, jo.disabled(true))).Questions[0]
		wantNote(t, []Note{question.Note}, "keeps their access until you answer")
		if n := s.openAlarms(); n != 1 {
			t.Errorf("got %d alarms, want 1", n)
		}
	}
	if s.answer("staff", "person:1", Same); !s.person("Jo Smith").Disabled {
		t.Error("the answer did not disable them")
	}
}
