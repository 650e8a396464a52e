package web_test

import (
	"testing"
)

func TestExtendingAndUndoingInABrowser(t *testing.T) {
	t.Parallel()
	s := newWiredSchool(t)
	clerk := s.as(alan)
	clerk.post("/access/site", "extension_length", "4h").shows()
	clerk.post("/key/check-out?key=K-900", "person", "1").shows()

	teacher := s.browseAs(ada)
	teacher.sees("With you")
	teacher.look("my-keys-loan")
	teacher.press("Extend")
	teacher.sees("At the latest")
	teacher.look("key-extend")
	teacher.keys("\r")
	teacher.sees("is due back")

	office := s.browseAs(alan)
	clerk.post("/key/lost?key=K-900").shows()
	office.sees("and 1 missing")
	office.look("overview-missing")
	office.press("and 1 missing")
	office.sees("Desk")
	office.press("Minibus")
	office.press("Undo the loss")
	office.sees("with Ada Teacher again")
	office.look("key-undo")
	office.keys("\r")
	office.sees("Undone")
	office.open("/key?key=K-900")
	office.sees("ada@school.example")
	office.look("key-holder")
	office.open("/desk/import")
	office.sees("Import existing loans")
	office.look("desk-import")
}
