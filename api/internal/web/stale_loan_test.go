package web_test

import (
	"html"
	"net/http"
	"regexp"
	"testing"
)

// action returns where the page's first form for a path is sent.
func (a answer) action(path string) string {
	a.t.Helper()
	match := regexp.MustCompile(`action="(` + regexp.QuoteMeta(path) + `[^"]*)"`).FindStringSubmatch(a.body)
	if match == nil {
		a.t.Fatalf("%s has no form for %s:\n%s", a.path, path, a.text)
	}
	return html.UnescapeString(match[1])
}

func TestAFormLeftOpenDoesNotEndANewerLoan(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	desk, teacher := s.as(alan), s.as(ada)
	lostFromTheDesk := desk.get("/key/lost?key=K-900").action("/key/lost")
	desk.post("/key/check-out?key=K-900", "person", "1").shows()
	ownCheckIn := teacher.get("/my-keys").action("/key/check-in")
	forms := []string{
		lostFromTheDesk,
		desk.get("/desk").action("/key/check-in"),
		desk.get("/key/check-in?key=K-900").action("/key/check-in"),
		desk.get("/key/hand-over?key=K-900").action("/key/hand-over"),
		desk.get("/key/lost?key=K-900").action("/key/lost"),
	}
	desk.post(forms[1]).shows("is back")
	desk.post(forms[1]).fails(http.StatusConflict, "already ended")

	desk.post("/key/check-out?key=K-900", "person", "2").shows()
	for _, form := range forms {
		desk.post(form, "person", "3").fails(http.StatusConflict, "changed hands")
	}
	desk.get("/key?key=K-900").shows("Holder Ben Chemist")

	desk.post(desk.get("/key/hand-over?key=K-900").action("/key/hand-over"), "person", "1").shows()
	teacher.post(ownCheckIn).fails(http.StatusConflict, "changed hands")
	teacher.get("/key?key=K-900").shows("Holder You")
}

func TestTheWebAppDeletesNeitherALentKeyNorItsHolder(t *testing.T) {
	t.Parallel()
	c := newSchool(t).as(alan)
	c.post("/key/check-out?key=K-900", "person", "1").shows()
	const refusal = `key "K-900" is out with Ada Teacher`
	c.post("/people/1/delete").fails(http.StatusConflict, refusal)
	c.post("/people/1/delete", "erase", "on").fails(http.StatusConflict, refusal)
	c.get("/access/key/delete?key=K-900").fails(http.StatusConflict, refusal)
	c.post("/access/key/delete?key=K-900").fails(http.StatusConflict, refusal)
	c.upload("list.csv", "name\nRita Root\nAlan Admin\n", "prune", "on").fails(http.StatusConflict, refusal)
	c.get("/desk").shows("Minibus", "Ada Teacher")
}

func TestAnImportInTheWebAppDoesNoMoreThanItsPreviewShowed(t *testing.T) {
	t.Parallel()
	c := newSchool(t).as(alan)
	const file = "rules: []"
	c.upload("p.yaml", file, "prune", "on").fails(http.StatusBadRequest, "is empty", "Even if that is all of them")
	preview := func() string { return c.upload("p.yaml", file, "prune", "on", "force", "on").shows().field("seen") }
	seen := preview()
	c.post("/access/rule", "effect", "deny", "group", "1", "target", "key_group:1").shows("The rule is saved.")
	c.upload("p.yaml", file, "prune", "on", "force", "on", "seen", seen).fails(http.StatusConflict, "site has changed since the preview")
	c.upload("p.yaml", file, "prune", "on", "force", "on", "seen", preview()).shows("Imported")
}
