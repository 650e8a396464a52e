package web_test

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/keyward-project/keyward/decision"
)

// choose picks a file in the import's form.
func (b *tab) choose(name, content string) {
	b.t.Helper()
	path := filepath.Join(b.t.TempDir(), name)
	b.must(os.WriteFile(path, []byte(content), 0o600))
	b.open("/settings/import")
	b.do(chromedp.SetUploadFiles("input[type=file]", []string{path}))
}

// owner returns whose a badge is, and fails if it opens nothing for anyone.
func (s *school) owner(badge decision.Badge) decision.Person {
	s.t.Helper()
	id := s.policy().Identify(badge).Person
	if id == 0 {
		s.t.Fatalf("%s is nobody's", badge)
	}
	return s.person(id)
}

func TestTwoTermsSheetsAreLoadedIntoASiteWithStaff(t *testing.T) {
	t.Parallel()
	const header = "Roll,Name,Class,Chip,Standing\n"
	const autumn = header + "P1,Mia Roth,Students,101,active\nP2,Leo Vance,Students,102,active\nP3,Zoe Park,Students,103,active\n" +
		"P4,Ida Novak,Students,104,active\nP5,Ada Teacher,Students,105,active\nP6,Sol Marsh,Students,106,suspended\n"
	// Leo has left, and his card goes to a joiner of the same name. Mia has another surname.
	const spring = header + "P1,Mia Stone,Students,101,active\nP7,Leo Vance,Students,102,active\nP3,Zoe Park,Students,103,active\n" +
		"P4,Ida Novak,Year 8,104,active\nP5,Ada Teacher,Students,105,active\nP6,Sol Marsh,Students,106,suspended\n"
	s := newSchool(t)
	staff := slices.Collect(s.policy().People())
	b, office := s.browseAs(alan), s.as(alan)

	b.choose("autumn.csv", autumn)
	b.fill("Source", "pupils")
	b.fill("Format of bare card numbers", "em4100")
	b.press("Preview")
	b.sees(`column "Standing" may limit access`, "Mia Roth · Leo Vance · Zoe Park", "active · suspended")
	b.look("import-columns")
	b.fill("Column Roll", "The source's own id")
	b.fill("Column Chip", "Badges")
	b.fill("Column Standing", "Status")
	b.press("Preview again")
	b.sees("1 row needs an answer", "Import 5 changes")
	b.look("import-question")
	b.fill("Who is Ada Teacher", "Somebody else")
	b.seesNo("Import 5 changes")
	b.press("Preview again")
	b.sees("People 6 0 0 0", "5 people gain", "Mia Roth Joins Groups: Students Badges: em4100:0000000101")
	b.press("Import 6 changes")
	b.sees("Imported: 6 joined, 0 changed and 0 left.")

	mia, leo, zoe, ida := s.owner("em4100:0000000101"), s.owner("em4100:0000000102"), s.owner("em4100:0000000103"), s.owner("em4100:0000000104")
	page := func(p decision.Person, action string) string { return fmt.Sprintf("/people/%d/%s", p.ID, action) }
	for _, p := range []decision.Person{mia, leo} {
		s.link(user{p.ID, fmt.Sprint("pupil", p.ID), "user"})
	}
	office.post(page(leo, "pin"), "pin", "4711").shows()
	office.post(page(leo, "edit"), "name", leo.Name, "groups", "3", "groups", "1").shows()
	office.post("/key/check-out?key=K-900", "person", fmt.Sprint(leo.ID)).shows()
	office.post(page(zoe, "badges/block")).shows()
	office.post(page(zoe, "badges/remove"), "badge", "em4100:0000000103").shows()
	office.post(page(zoe, "enrol"), "badge", "em4100:0000000999").shows()
	office.post(page(ida, "edit"), "name", ida.Name, "groups", "3", "groups", "2").shows()

	b.choose("spring.csv", spring)
	b.fill("Source", "pupils")
	b.fill("Its people who are missing", "Are disabled")
	b.press("Preview")
	b.sees("People 1 2 1 3", "Name: Mia Roth → Mia Stone", "Groups: Science, Students → Science, Year 8", "Leo Vance Joins",
		fmt.Sprintf("Leo Vance No. %d Leaves Badges: em4100:0000000102 → none Disabled: no → yes Still holds Minibus", leo.ID), "Leo Vance loses", "Leo Vance gains")
	b.look("import-preview")
	b.press("Import 4 changes")
	b.sees("Imported: 1 joined, 2 changed and 1 left.")

	for _, before := range staff {
		if after := s.person(before.ID); fmt.Sprint(after) != fmt.Sprint(before) {
			t.Errorf("a member of staff has become %+v", after)
		}
	}
	if joiner := s.owner("em4100:0000000102"); joiner.ID == leo.ID || joiner.PIN != "" || joiner.Disabled || !s.person(leo.ID).Disabled {
		t.Errorf("the card is with %+v, and the leaver is %+v", joiner, s.person(leo.ID))
	}
	if _, err := s.accounts.Login(t.Context(), s.accounts.Console(), s.owner("em4100:0000000102").ID); err == nil {
		t.Error("the joiner has a login")
	}
	office.get(fmt.Sprintf("/people/%d", leo.ID)).shows("Minibus")
	if now := s.owner("em4100:0000000101"); now.ID != mia.ID || now.Name != "Mia Stone" {
		t.Errorf("Mia has become %+v", now)
	}
	if _, err := s.accounts.Login(t.Context(), s.accounts.Console(), mia.ID); err != nil {
		t.Errorf("Mia's login: %v", err)
	}
	if !slices.Equal(s.person(zoe.ID).Badges, []decision.Badge{"em4100:0000000999"}) || s.policy().Count(decision.KindBlock) != 1 {
		t.Errorf("Zoe has become %+v", s.person(zoe.ID))
	}
	if groups := s.person(ida.ID).Groups; !slices.Contains(groups, 2) || slices.Contains(groups, 3) {
		t.Errorf("Ida's groups are %v", groups)
	}
}

func TestAPlainImportAsksAndNamesEachChange(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	c := s.as(alan)
	c.post("/key/check-out?key=K-900", "person", "2").shows()
	const list = "Name,Badge,Weg,Password\nAda Teacher,uid:AA000001,no,hunter2\nBen Chemist,uid:BA839D02,yes,hunter2\nEli Student,uid:AA000004,no,hunter2\n"
	c.upload("l.csv", list).fails(http.StatusBadRequest, `column "Weg" may limit access`, "Not shown").hides("hunter2", "--map", "--ignore")
	c.upload("l.csv", list, "map", "Weg=disabled").shows("2 rows need an answer", "The same as Ada Teacher, no. 1, Staff, ada@school.example").hides(`name="seen"`)
	preview := c.upload("l.csv", list, "map", "Weg=disabled", "answer", "2=new", "all_same", "1").shows(
		"Ben Chemist No. 2 Leaves Disabled: no → yes Still holds Minibus", "Ada Teacher Joins", "Badges: uid:BA839D04 → uid:AA000004", "2 rows have been answered for")
	seen, answered := preview.field("seen"), "2=new\r\n4=4\r\n"
	c.upload("l.csv", list, "map", "Weg=ignore", "answered", answered, "seen", seen).fails(http.StatusConflict, "preview it again")
	c.upload("l.csv", list, "map", "Weg=disabled", "answered", "2=1\n4=4", "seen", seen).fails(http.StatusConflict, "preview it again")
	c.upload("l.csv", list, "map", "Weg=disabled", "answered", answered, "seen", seen).shows("Imported: 3 records changed")
	if ada, eli := s.person(1), s.owner("uid:AA000004"); ada.Badges[0] != "uid:BA839D01" || eli.ID != 4 || !s.person(2).Disabled {
		t.Errorf("got %+v and %+v", ada, eli)
	}
}

func TestEveryRowOfALongPreviewCanBeSeen(t *testing.T) {
	t.Parallel()
	c := newSchool(t).as(alan)
	var list strings.Builder
	list.WriteString("Name,Email,Groups\n")
	for i := range 501 {
		fmt.Fprintf(&list, "Pupil %d.,p%d@school.example,Students\n", i+1, i)
	}
	for _, source := range []string{"", "pupils"} {
		c.upload("l.csv", list.String(), "source", source).shows("Pupil 500. Joins", "Pupil 500. gains", "501–501", "Import 501 changes").hides("Pupil 501.")
		c.upload("l.csv", list.String(), "source", source, "offset", "500").shows("Pupil 501. Joins", "Pupil 501. gains", "Import 501 changes").hides("Pupil 500.")
	}
}

func TestAStalePreviewOfASourceIsNotApplied(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	c := s.as(alan)
	const list = "Pupil no,Name,Class\nP1,Mia Roth,Students\n"
	preview := func() string {
		return c.upload("l.csv", list, "source", "pupils").shows("Mia Roth Joins").field("seen")
	}
	seen := preview()
	c.upload("l.csv", list, "source", "pupils", "missing", "disable", "seen", seen).fails(http.StatusConflict, "preview it again")
	c.upload("l.csv", list, "source", "staff", "seen", seen).fails(http.StatusConflict, "preview it again")

	const rule = "rules: [{effect: allow, group: Students, key_group: Vehicles}]"
	c.upload("p.yaml", rule, "seen", c.upload("p.yaml", rule).field("seen")).shows("Imported")
	c.upload("l.csv", list, "source", "pupils", "seen", seen).fails(http.StatusConflict)

	seen = preview()
	c.post("/people/new", "name", "Mia Roth").shows()
	c.upload("l.csv", list, "source", "pupils", "seen", seen).fails(http.StatusConflict)
	if n := s.policy().Count(decision.KindPerson); n != 9 {
		t.Errorf("there are %d people", n)
	}
	s.as(secretary).get("/settings/import").shows().hides(`name="source"`)
	s.as(secretary).upload("l.csv", list, "source", "pupils").fails(http.StatusForbidden)
}
