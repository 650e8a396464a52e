package api_test

import (
	"strings"
	"testing"
)

// ifMatch makes a call for one version of its record, and checks its status.
func (c *caller) ifMatch(version string, status int, call, body string) {
	c.t.Helper()
	request := c.request(call, strings.NewReader(body))
	request.Header.Set("If-Match", version)
	if a := c.send(request); a.status != status {
		c.t.Errorf("%s for version %s = %d %s, want %d", a.asked, version, a.status, a.body, status)
	}
}

func (c *caller) version(path string) string { return c.get("%s", path).header.Get("ETag") }

func TestAChangeThatNamesAVersionIsRefusedForAnyOther(t *testing.T) {
	onEachStore(t, func(_ *testing.T, c *campus) {
		root := c.root()
		c.user()
		root.want(201, "POST /api/roles", `{"name":"spare"}`)
		for _, record := range []struct{ method, path, body string }{
			{"PUT", "/api/rules/6", `{"effect":"allow","group_id":5,"dgroup_id":5}`},
			{"PATCH", "/api/users/7", `{"badges":["uid:CA4D0077"]}`},
			{"PUT", "/api/groups/5", `{"name":"New","parent_id":2}`},
			{"PUT", "/api/door-groups/5", `{"name":"New","parent_id":2}`},
			{"PUT", "/api/key-groups/5", `{"name":"New","parent_id":1}`},
			{"PUT", "/api/doors/4", `{"name":"New"}`},
			{"PUT", "/api/keys/L-1", `{"label":"New"}`},
			{"PUT", "/api/key-conflicts/1", `{"name":"New","keys":["L-3","42"]}`},
			{"PUT", "/api/schedules/1", `{"name":"New","weekly":[]}`},
			{"PUT", "/api/users/4/login", `{"username":"new"}`},
			{"PUT", "/api/roles/spare", `{"name":"spare","description":"New"}`},
			{"PUT", "/api/settings", `{"timezone":"UTC","resolution":"flat","key_limit":1,"overdue_blocks":false,"lockdown_exempt_group_ids":[]}`},
		} {
			change, seen := record.method+" "+record.path, root.version(record.path)
			root.ifMatch(seen, 200, change, record.body)
			root.ifMatch(seen, 412, change, record.body)
			if record.path != "/api/settings" {
				root.ifMatch(seen, 412, "DELETE "+record.path, "")
				root.ifMatch(root.version(record.path), 200, "DELETE "+record.path, "")
			}
		}
		root.ifMatch(`"other"`, 412, "POST /api/users/6/erase", "")
	})
}

func TestAVersionCoversOnlyWhatItsReaderSees(t *testing.T) {
	onEachStore(t, func(_ *testing.T, c *campus) {
		admin, secretary := c.admin(), c.secretary()
		person, door := secretary.version("/api/users/6"), secretary.version("/api/doors/3")
		admin.want(200, "PATCH /api/users/6", `{"email":"new`+mailDomain+`"}`)
		admin.want(200, "PUT /api/doors/3", `{"name":"Shared hall","dgroup_ids":[2]}`)
		secretary.ifMatch(person, 200, "PATCH /api/users/6", `{"extra_time":true}`)
		secretary.ifMatch(door, 200, "PUT /api/doors/3", `{"name":"Hall","dgroup_ids":[2]}`)
		secretary.ifMatch(door, 404, "DELETE /api/doors/2", "")
	})
}

func TestOfManyEditsOfOneVersionOneIsMade(t *testing.T) {
	onEachStore(t, func(t *testing.T, c *campus) {
		admin := c.admin()
		seen, statuses := admin.version("/api/doors/4"), make(chan int)
		names := []string{"A", "B", "C", "D", "E", "F"}
		for _, name := range names {
			request := admin.request("PUT /api/doors/4", strings.NewReader(`{"name":"`+name+`"}`))
			request.Header.Set("If-Match", seen)
			go func() { statuses <- admin.send(request).status }()
		}
		count := map[int]int{}
		for range names {
			count[<-statuses]++
		}
		if count[200] != 1 || count[412] != len(names)-1 {
			t.Errorf("the statuses are %v", count)
		}
	})
}
