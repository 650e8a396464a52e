package api_test

import (
	"fmt"
	"io"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/api"
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/transfer"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestTheFixedShapesOfReading(t *testing.T) {
	onEachStore(t, func(t *testing.T, c *campus) {
		admin := c.admin()
		admin.want(200, "POST /api/login", `{"username":"adam","password":"correct horse","remember":true}`).is(`{"success":true,"user_id":2,"role":"admin"}`)
		admin.get("/api/users?limit=2&_=123").is(`[{"user_id":1,"name":"Rita Root","email":"Rita@mail.example"},{"user_id":2}]`)
		admin.get("/api/doors?limit=2").is(`[{"door_id":1,"name":"Lab","location":"First floor"},{"door_id":2,"location":""}]`)
		admin.get("/api/groups").is(`[{"group_id":1,"name":"Zz everyone","parent_id":null},{"group_id":2,"parent_id":1},{},{},{}]`)
		admin.get("/api/door-groups").is(`[{"dgroup_id":1,"name":"Zz campus","parent_id":null},{"dgroup_id":2,"parent_id":1},{},{},{}]`)
		admin.get("/api/users/6").is(`{"user":{"user_id":6,"name":"Bo Both"},"groups":[{"group_id":2,"name":"Science","parent_id":1},{"group_id":3}]}`)
		admin.get("/api/users/8").is(`{"groups":[]}`)
		admin.want(404, "GET /api/users/99")
		admin.get("/api/users/7/doors").is(`{"user":{"user_id":7},"doors":[{"door_id":1,"name":"Lab"},{"door_id":3},{"door_id":4}],"door_count":3}`).has(`"timing":{"query_ms":`)
		admin.get("/api/users/8/doors").is(`{"doors":[],"door_count":0}`)
		admin.want(404, "GET /api/users/99/doors")
		admin.get("/api/check/4/1").is(`{"user":{"user_id":4},"door":{"door_id":1},"access_granted":true,"rule":1,"code":"allowed",
			"user_path":["Uma User","Physics","Science"],"target_path":["Lab","Labs"]}`).has(`"timing":{"query_ms":`, `"reason":"rule 1 allows`)
		admin.get("/api/check/4/2").is(`{"access_granted":false,"rule":null,"code":"no_rule"}`)
		admin.get("/api/check/99/1").is(`{"user":null,"door":{"door_id":1},"access_granted":false,"timing":{}}`)
		admin.get("/api/check/4/99").is(`{"user":{"user_id":4},"door":null,"access_granted":false}`)
		admin.get("/api/stats").is(`{"users":8,"groups":5,"doors":4,"door_groups":5,"user_groups":7,"allow_permissions":5,"deny_permissions":1}`)

		var crowd decision.Policy
		for id := range 150 {
			crowd.People = append(crowd.People, decision.Person{ID: decision.PersonID(300 - id), Name: fmt.Sprintf("Extra %03d", id)})
		}
		storetest.Put(t, c.store, crowd)
		page := admin.get("/api/users")
		if n, total := len(decode[[]struct{}](page)), page.header.Get("X-Total-Count"); n != 100 || total != "158" {
			t.Errorf("a page has %d of %s people, want 100 of 158", n, total)
		}
		admin.get("/api/users?offset=156").is(`[{"user_id":299},{"user_id":300}]`)
		admin.get("/api/users?offset=999").is(`[]`)
		admin.get("/api/users?sort=name&offset=1&limit=2").is(`[{"name":"Extra 000"},{"name":"Extra 001"}]`)
		admin.get("/api/users?q=PLAIN+jose").is(`[{"user_id":7}]`)
		admin.get("/api/users?q=ca4d0004").is(`[{"user_id":4}]`)
		admin.get("/api/users?group_id=3").is(`[{"user_id":5},{"user_id":6}]`)
	})
}

func TestTheFixedShapesOfChanging(t *testing.T) {
	onEachStore(t, func(_ *testing.T, c *campus) {
		admin := c.script("admin")
		admin.want(200, "POST /api/user-groups", `{"user_id":8,"group_id":2,"note":"ignored"}`).is(`{"success":true}`).has(`"message"`)
		admin.get("/api/check/8/1").is(`{"access_granted":true}`)
		for _, body := range []string{``, `{}`, `{"user_id":8}`, `{"user_id":null,"group_id":2}`, `{"user_id":99,"group_id":2}`, `{"user_id":8,"group_id":99}`, `{"user_id":8,"group_id":2}`} {
			admin.want(400, "POST /api/user-groups", body)
		}
		admin.want(200, "DELETE /api/user-groups/8/2").is(`{"success":true}`).has(`"message"`)
		admin.want(404, "DELETE /api/user-groups/8/2")
		admin.want(404, "DELETE /api/user-groups/99/2")
		admin.get("/api/check/8/1").is(`{"access_granted":false}`)

		for effect, opens := range map[string]string{"allow": "true", "deny": "false"} {
			path := "/api/permissions/" + effect
			admin.want(200, "POST "+path, `{"group_id":4,"dgroup_id":1}`).is(`{"success":true}`).has(`"message"`)
			admin.get("/api/check/4/2").is(`{"access_granted":` + opens + `}`).has(effect[:3])
			for _, body := range []string{`{}`, `{"group_id":4}`, `{"group_id":99,"dgroup_id":1}`, `{"group_id":4,"dgroup_id":99}`, `{"group_id":4,"dgroup_id":1}`} {
				admin.want(400, "POST "+path, body)
			}
			admin.want(200, "DELETE "+path+"/4/1").is(`{"success":true}`).has(`"message"`)
			admin.want(404, "DELETE "+path+"/4/1")
		}

		admin.want(201, "POST /api/keyGroup/add", `{"name":"`+strings.Repeat("ā", 64)+`","users":[8],"keys":["L-1",42],"persons":[5,8]}`).is(`{"success":true}`)
		admin.get("/api/users/8/keys").is(`{"keys":[{"id":"42"},{"id":"L-1"}]}`)
		admin.get("/api/check/5/keys/42").is(`{"access_granted":true}`)
		for _, body := range []string{`{}`, `{"name":""}`, `{"name":"Lab keys"}`, `{"name":"` + strings.Repeat("ā", 65) + `"}`, `{"name":"New","users":[99]}`, `{"name":"New","keys":["none"]}`} {
			admin.want(400, "POST /api/keyGroup/add", body)
		}
		admin.get("/api/stats").is(`{"key_groups":4,"allow_permissions":7}`)
	})
}

func TestBadInputNamesItsCause(t *testing.T) {
	onEachStore(t, func(t *testing.T, c *campus) {
		admin := c.script("admin")
		for _, tt := range []struct {
			status           int
			call, body, says string
		}{
			{400, "GET /api/users/x", "", "path.id"},
			{400, "GET /api/users?limit=100001", "", "query.limit"},
			{400, "GET /api/events?since=yesterday", "", "query.since"},
			{400, "DELETE /api/users/7?dryrun=true", "", "query.dryrun"},
			{400, "POST /api/users", `{"name":`, "JSON"},
			{400, "POST /api/users", `{"name":"A","emial":"a@b"}`, "emial"},
			{400, "POST /api/users", `{"name":"A","valid_until":"03/04/2027"}`, "03/04/2027"},
			{400, "POST /api/users", `{"name":"A","badges":["uid:CA4D0004"]}`, "already belongs to Uma User"},
			{400, "POST /api/users", `{"name":"A","pin":"1234","duress_pin":"1234"}`, "must differ"},
			{400, "POST /api/groups", `{"name":"` + strings.Repeat("ā", 65) + `"}`, "64"},
			{400, "PUT /api/groups/2", `{"name":"Science","parent_id":4}`, "group"},
			{400, "PUT /api/doors/0", `{"name":"New"}`, "path.id"},
			{400, "POST /api/schedules", `{"name":"N","weekly":[{"days":["mo"],"from":"7:00","to":"8:00"}]}`, "days"},
			{400, "POST /api/login", `{"username":"` + strings.Repeat("ā", 65) + `","password":"correct horse"}`, "64"},
			{400, "POST /api/lockdowns", `{}`, "dgroup_id"},
			{400, "POST /api/import?name=staff.csv", "name,valid_until\nA,03/04/2027\n", "staff.csv"},
			{409, "DELETE /api/groups/2", "", "not empty"},
			{409, "DELETE /api/keys/42", "", `still used by key conflict \"Pair\"`},
			{413, "POST /api/users", `{"name":"` + strings.Repeat("a", 1<<20) + `"}`, "large"},
			{404, "GET /api/nothing", "", "no such route"},
			{405, "DELETE /api/stats", "", "GET"},
		} {
			admin.want(tt.status, tt.call, tt.body).has(tt.says)
		}
		admin.want(400, "POST /api/login", `{"password":"hunter2hunter2"}`).lacks("hunter2")
		form := admin.request("POST /api/import", strings.NewReader("--b\r\n\r\nname\nNew\n\r\n--b--\r\n"))
		form.Header.Set("Content-Type", "multipart/form-data; boundary=b")
		admin.send(form).has("--data-binary")
		admin.get("/api/stats").is(`{"users":8,"doors":4}`)

		// The body never comes, so an answer shows that it was not waited for.
		never, _ := io.Pipe()
		defer never.Close()
		huge := admin.request("POST /api/import", never)
		huge.ContentLength = transfer.MaxBytes + 1
		if a := admin.send(huge); a.status != http.StatusRequestEntityTooLarge {
			t.Errorf("an import over the limit = %d %s", a.status, a.body)
		}
	})
}

func TestTheDocumentClosesRequestsAndLeavesAnswersOpen(t *testing.T) {
	t.Parallel()
	startServer(t, store.Options{}, api.Options{}).stranger().get("/api/openapi.json").is(`{"openapi":"3.1.0","components":{"schemas":{
		"Person":{"additionalProperties":true},"PersonChange":{"additionalProperties":false},"Scope":{"additionalProperties":false},
		"Error":{"required":["error"]}}}}`)
}

func TestAPageOfAnotherSiteCannotUseTheCookie(t *testing.T) {
	onEachStore(t, func(t *testing.T, c *campus) {
		admin := c.admin()
		forged := admin.request("DELETE /api/users/7", nil)
		forged.Header.Set("Sec-Fetch-Site", "cross-site")
		if a := admin.send(forged); a.status != http.StatusForbidden {
			t.Errorf("status %d, want 403", a.status)
		}
		admin.get("/api/users/7")
	})
}

func TestThePrintedLinkMakesTheFirstRootOnce(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, database store.Options) {
		screen, console := io.Pipe()
		c := startServer(t, database, api.Options{Console: console})
		printed := make([]byte, 1000)
		code := regexp.MustCompile(regexp.QuoteMeta(c.url) + `/setup\?code=(\w+)`).FindSubmatch(printed[:must.Get(screen.Read(printed))])
		if code == nil {
			t.Fatalf("no link in %q", printed)
		}
		first, body := c.stranger(), `{"code":"`+string(code[1])+`","username":"rita","password":"correct horse"}`
		first.get("/setup?code=%s", code[1]).has("<form")
		first.want(201, "POST /api/setup", body).is(`{"success":true,"role":"root"}`)
		first.get("/api/me").is(`{"name":"rita","roles":["root","user"],"denied":[]}`)
		// The site's own people come next, and their ids are still free.
		first.want(200, "POST /api/import?name=p.yaml", "people: [{id: 1, name: Tess}]").is(`{"counts":[{"added":1,"updated":0}]}`)
		first.want(404, "GET /api/users/1/login")
		first.want(201, "POST /api/users", `{"name":"Next"}`).is(`{"id":2}`)
		c.stranger().want(403, "POST /api/setup", body)
	})
}
