package web_test

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"html"
	"mime/multipart"
	"net/http"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/sync/replicate"
)

func TestAListOfPeopleIsImportedAfterAPreview(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	path := filepath.Join(t.TempDir(), "teachers.csv")
	s.must(os.WriteFile(path, []byte("Name;Groups;Card number\nNoor Newcomer;Science;9357203\nOle Other;Staff;9357204\n"), 0o600))
	b := s.browseAs(alan)
	b.open("/settings/import")
	b.do(chromedp.SetUploadFiles("input[type=file]", []string{path}))
	b.press("Preview")
	b.sees("Nothing was imported: teachers.csv:2", "9357203", "choose the format above")
	b.fill("Format of bare card numbers", "em4100")
	b.press("Preview")
	b.sees("People 2 0 0 0", "2 people gain", "Noor Newcomer gains")
	b.look("settings-import")

	b.press("Remove what")
	b.seesNo("Import 2 changes")
	b.press("Remove what")
	b.press("Preview")
	b.sees("Import 2 changes")
	if n := s.policy().Count(decision.KindPerson); n != 8 {
		t.Fatalf("there are %d people after the preview", n)
	}
	b.press("Import 2 changes")
	b.sees("Imported: 2 records changed.")
	if got := s.policy().Identify("em4100:0009357203"); s.person(got.Person).Name != "Noor Newcomer" {
		t.Errorf("the imported badge is %+v", got)
	}
}

// upload sends the import's form with a file.
func (c *client) upload(name, content string, pairs ...string) answer {
	c.t.Helper()
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	file, err := form.CreateFormFile("file", name)
	c.must(err)
	_, err = file.Write([]byte(content))
	for i := 0; i < len(pairs); i += 2 {
		err = errors.Join(err, form.WriteField(pairs[i], pairs[i+1]))
	}
	c.must(errors.Join(err, form.Close()))
	request := c.request(http.MethodPost, "/settings/import", &body)
	request.Header.Set("Content-Type", form.FormDataContentType())
	return c.send(request)
}

func TestOnlyWhatWasPreviewedIsImported(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	c := s.as(alan)
	const list = "name,groups\nNoor Newcomer,Science\n"
	seen := c.upload("list.csv", list).shows("Import 1 change").field("seen")
	c.upload("list.csv", list+"Ole Other,Staff\n", "seen", seen).fails(http.StatusConflict, "preview it again")
	c.upload("list.csv", list, "seen", seen, "prune", "on").fails(http.StatusConflict, "preview it again")
	c.post("/settings/import").fails(http.StatusBadRequest, "cannot be read")
	if n := s.policy().Count(decision.KindPerson); n != 8 {
		t.Errorf("there are %d people", n)
	}
}

func TestEveryExportImportsWithoutAChange(t *testing.T) {
	t.Parallel()
	c := newSchool(t).as(alan)
	links := regexp.MustCompile(`/settings/export/file\?format=(\w+)`).FindAllStringSubmatch(c.get("/settings/export").body, -1)
	if len(links) != 5 {
		t.Errorf("the page offers %v", links)
	}
	for _, link := range links {
		c.upload("export."+link[1], c.get(link[0]).shows().body).shows("nothing to import")
	}
	c.get("/settings/export/file?format=pdf").fails(http.StatusBadRequest, "Unknown format")
}

func TestARoleIsDefinedChangedAndDeleted(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	c := s.as(root)
	fields := []string{
		"description", "Lends the labs' keys.", "denied", "email", "excludes", "admin", "inherits", "user", "own", "view",
		"scope_0", "department", "groups_0", "2", "key_groups_0", "2", "may_0", "view keys", "may_0", "operate keys",
		"scope_1", "everything", "groups_1", "3", "may_1", "view gateways", "scope_2", "department",
	}
	c.post("/settings/role", append(fields, "name", "lab & desk")...).shows("Saved the role lab & desk.")
	labs := authz.Scope{Groups: []decision.GroupID{2}, KeyGroups: []decision.GroupID{2}}
	want := authz.Role{
		Name: "lab & desk", Description: "Lends the labs' keys.", Inherits: []string{"user"}, Excludes: []string{"admin"}, Denied: []authz.Field{authz.Email},
		Permissions: []authz.Permission{
			{Function: authz.Keys, Operation: authz.View, Scope: labs}, {Function: authz.Keys, Operation: authz.Operate, Scope: labs},
			{Function: authz.Gateways, Operation: authz.View, Scope: authz.Scope{Everything: true}},
			{Function: authz.Keys, Operation: authz.View, Scope: authz.Scope{Own: true}},
		},
	}
	roles, err := s.accounts.Roles(t.Context(), s.accounts.Console())
	if s.must(err); !reflect.DeepEqual(roles[3], want) {
		t.Errorf("got %+v, want %+v", roles[3], want)
	}
	c.get("/settings/roles").shows("In Science, Lab cupboards View, operate: keys Everywhere View: gateways")

	const address = "?role=lab+%26+desk"
	form := c.get("/settings/role" + address).shows()
	for _, box := range []string{`"may_0" value="operate keys" aria-label="operate keys" checked`, `"may_1" value="view gateways" aria-label="view gateways" checked`} {
		if !strings.Contains(form.body, box) {
			t.Errorf("the form lacks %s", box)
		}
	}
	c.post("/settings/role"+address, "scope_0", "department", "may_0", "view keys").fails(http.StatusBadRequest, "has no scope")
	c.post("/settings/role"+address, "stamp", form.field("stamp"), "description", "Idle.").shows()
	s.as(alan).get("/settings/roles").shows("Idle.").hides("Define a role", "/settings/role?")
	c.post("/settings/role/delete" + address).shows()
	c.get("/settings/roles").shows().hides("Idle.")
}

var shownSecret = regexp.MustCompile(`(?s)<pre class="secret">(?:.*join )?(\S+).*?</pre>`)

func TestATokenIsShownOnceAndRevoked(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	c := s.as(alan)
	c.post("/settings/token", "name", "too much", "roles", "root").fails(http.StatusForbidden)
	token := shownSecret.FindStringSubmatch(c.post("/settings/token", "name", "timetable", "roles", "admin").shows().body)[1]
	_, err := s.accounts.Bearer(t.Context(), token)
	s.must(err)
	c.get("/settings/tokens").shows("timetable admin", "by Alan Admin").hides(token)
	c.post("/settings/token/revoke?name=timetable").shows("is revoked")
	if _, err := s.accounts.Bearer(t.Context(), token); !errors.Is(err, account.ErrNotSignedIn) {
		t.Errorf("the revoked token gives %v", err)
	}
}

func TestAGatewayIsEnrolledAndRevoked(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	c := s.as(root)
	c.get("/settings").shows("No gateway yet")
	s.as(alan).post("/settings/gateway", "name", "annex").fails(http.StatusForbidden)
	token := shownSecret.FindStringSubmatch(c.post("/settings/gateway", "name", "annex").shows("works only on the server's own machine").body)[1]
	_, err := replicate.ParseToken(html.UnescapeString(token))
	s.must(err)
	c.get("/settings/gateways").shows("annex Waiting to join").hides(token)

	storetest.Enroll(t, s.store, "hall")
	c.post("/settings/gateway/revoke?name=hall").shows("is revoked")
	c.get("/settings/gateways").shows("hall Revoked")
}

// keepEmptyPolicy has a gateway say that it keeps a policy in which nobody has anything.
func (s *school) keepEmptyPolicy(gateway string) {
	s.t.Helper()
	kept := replicate.Revision{Number: 99, Stamp: "kept"}
	end := fmt.Sprintf(`{"records":%d}`, decision.RecordVersion)
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, err := w.Write(append(binary.AppendUvarint([]byte{0}, uint64(len(end))), end...))
	s.must(errors.Join(err, w.Close()))
	s.must(s.store.SaveKept(s.t.Context(), gateway, kept, packed.Bytes()))
	s.must(s.store.SaveReport(s.t.Context(), gateway, replicate.Report{Revision: kept, Keeping: true}))
}

func TestARestoredPolicyIsAcceptedAsReviewed(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	storetest.Enroll(t, s.store, "hall")
	s.keepEmptyPolicy("hall")
	c := s.as(root)
	c.get("/settings/gateways").shows("hall is keeping its own policy", "Review")
	review := c.get("/settings/gateway/review?name=hall").shows("would regain access", "Ada Teacher", "uid:BA839D01", "Main entrance")

	c.post("/people/blocks", "badge", "uid:BA839D01").shows()
	c.post("/settings/gateway/review", "seen", review.field("seen")).fails(http.StatusConflict)
	review = c.get("/settings/gateway/review?name=hall").shows().hides("uid:BA839D01")
	c.post("/settings/gateway/review", "seen", review.field("seen")).shows("hall will take the server's policy")
	if _, _, err := s.store.Kept(t.Context(), "hall"); !errors.Is(err, store.ErrNotFound) {
		t.Errorf("after accepting, the kept policy gives %v", err)
	}
}
