package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/testenv/must"
)

// importTerm returns the command that imports some rows as the source pupils.
func importTerm(t *testing.T, rows string, flags ...string) []string {
	path := filepath.Join(t.TempDir(), "term.csv")
	must.Do(t, os.WriteFile(path, []byte("Admission,Name,Class,Card number,Barred from sport\n"+rows), 0o600))
	return append([]string{"import", path, "--source", "pupils", "--missing", "disable"}, flags...)
}

func mappingOfTerm() []string {
	return []string{"--map", "Admission=external_id", "--ignore", "Barred from sport", "--badge-format", "em4100"}
}

func TestASecondTermIsReadAsTheFirst(t *testing.T) {
	t.Parallel()
	d := newFrontDesk(t)
	d.want(exitError, "Barred from sport", importTerm(t, "1,Liv Lee,7A,111111,no\n")...)
	d.want(0, "2 joining", importTerm(t, "1,Liv Lee,7A,111111,no\n2,Mo,7A,222222,yes\n", mappingOfTerm()...)...)
	d.want(0, "", "key", "release", "van", "Mo", "--comment", "trip")

	const next = "1,Liv Berg,8A,111111,no\n3,Ned,7A,222222,no\n"
	d.want(0, "name Liv Lee -> Liv Berg; groups 7A -> 8A", importTerm(t, next, "--dry-run")...)
	d.want(0, "leaves   Mo: badges em4100:0000222222 -> none; still holds key van", importTerm(t, next)...)
	d.want(0, "Nothing to change.", importTerm(t, next)...)
	d.want(0, "column Admission=external_id", "source", "show", "pupils")
	d.want(0, `From source "pupils"`, "events", "--person", "Ned")

	d.want(exitError, "leave out prune", importTerm(t, next, "--prune")...)
	d.want(exitError, "name the source", "import", "any.csv", "--missing", "disable")
	d.want(0, "", "source", "rename", "pupils", "school")
	d.want(0, "school  sheet  2", "source")
	d.want(0, "Its people stay", "source", "delete", "school")
	d.want(exitError, `there is no source "school"`, "source", "show", "school")
}

func TestQuestionsAndAnUnusualShareWaitForACommand(t *testing.T) {
	t.Parallel()
	d := newFrontDesk(t)
	var class strings.Builder
	for i := 1; i <= 8; i++ {
		fmt.Fprintf(&class, "%d,Pupil %d,7A,,no\n", i, i)
	}
	d.want(exitNo, "question person:9", importTerm(t, class.String()+"9,Ann,7A,999999,no\n", mappingOfTerm()...)...)
	d.want(0, "adopted  Ann", "source", "answer", "pupils", "all", "same")

	short := importTerm(t, "1,Pupil 1,7A,,no\n")
	d.want(exitNo, "would disable 8 of the source's 9 people", short...)
	d.want(0, "discarded", "source", "reject", "pupils")
	d.want(exitNo, "waits for approval", short...)
	d.want(0, "leaves   Pupil 8", "source", "show", "pupils")
	d.want(exitError, "since the preview", "source", "approve", "pupils", "--plan", "stale")
	d.want(0, "8 leaving", "source", "approve", "pupils")
	d.want(0, "1 leaving", importTerm(t, "", "--force")...)
}

func TestARowInDoubtIsAnsweredByItsLine(t *testing.T) {
	t.Parallel()
	d := newFrontDesk(t)
	d.want(exitError, "like 7=42", importTerm(t, "9,Ann,7A,,no\n", "--same", "Ann")...)
	d.want(0, "joins    Ann", importTerm(t, "9,Ann,7A,,no\n", append(mappingOfTerm(), "--new", "2")...)...)
}
