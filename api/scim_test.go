package api_test

import (
	"fmt"
	"io"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/source"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

const (
	enterprise = "urn:ietf:params:scim:schemas:extension:enterprise:2.0:User"
	keyward    = "urn:ietf:params:scim:schemas:extension:keyward:2.0:User"
)

// provisioner is a SCIM client.
type provisioner struct {
	*campus
	caller *caller
}

func (c *campus) provisioner() provisioner { return provisioner{c, c.script(authz.Admin)} }

// want makes a call below /scim/v2, and checks its status and the form of its answer.
func (p provisioner) want(status int, call string, body ...string) answer {
	p.t.Helper()
	a := p.send(call, strings.Join(body, ""))
	if a.status != status {
		p.t.Errorf("%s %.300s = %d %.300s, want %d", call, body, a.status, a.body, status)
	}
	return a
}

func (p provisioner) send(call, body string) answer {
	p.t.Helper()
	response, err := p.caller.client.Do(p.caller.request(strings.Replace(call, " ", " /scim/v2", 1), strings.NewReader(body)))
	must.Do(p.t, err)
	defer response.Body.Close()
	a := answer{t: p.t, asked: call, status: response.StatusCode, header: response.Header, body: string(must.Get(io.ReadAll(response.Body)))}
	if a.status != 204 && a.header.Get("Content-Type") != "application/scim+json" {
		p.t.Errorf("%s answers with %s", call, a.header.Get("Content-Type"))
	}
	if a.status >= 400 {
		a.is(fmt.Sprintf(`{"schemas":["urn:ietf:params:scim:api:messages:2.0:Error"],"status":"%d"}`, a.status)).has(`"detail"`)
	}
	return a
}

type scimID struct{ ID, Value string }

func (p provisioner) create(endpoint, body string) string {
	p.t.Helper()
	return decode[scimID](p.want(201, "POST "+endpoint, body)).ID
}

func (p provisioner) addUser(name string) string {
	p.t.Helper()
	return p.create("/Users", `{"userName":"`+name+`"}`)
}

func patchOf(operations ...string) string {
	return `{"schemas":["urn:ietf:params:scim:api:messages:2.0:PatchOp"],"Operations":[` + strings.Join(operations, ",") + `]}`
}

// wantFound checks the ids that a filter finds.
func (p provisioner) wantFound(endpoint, filter string, want ...string) {
	p.t.Helper()
	list := decode[struct{ Resources []scimID }](p.want(200, "GET "+endpoint+"?filter="+url.QueryEscape(filter)).is(fmt.Sprintf(`{"totalResults":%d}`, len(want))).has(`"Resources":[`))
	if !slices.EqualFunc(list.Resources, want, func(r scimID, id string) bool { return r.ID == id }) {
		p.t.Errorf("%s finds %v, want %v", filter, list.Resources, want)
	}
}

func (c *campus) engine() *decision.Engine { return must.Get(c.store.Policy(c.t.Context())) }

// named returns the last person of a name.
func (c *campus) named(name string) (found decision.Person) {
	for p := range c.engine().People() {
		if p.Name == name {
			found = p
		}
	}
	return found
}

func (c *campus) wantMembers(group string, want ...string) {
	c.t.Helper()
	g, _ := c.engine().GroupNamed(decision.KindGroup, group)
	var got []string
	for p := range c.engine().People() {
		if slices.Contains(p.Groups, g.ID) {
			got = append(got, p.Name)
		}
	}
	if g.ID == 0 || !slices.Equal(got, want) {
		c.t.Errorf("group %d, %s, has %q, want %q", g.ID, group, got, want)
	}
}

func (c *campus) sources() *source.Service {
	return source.New(c.store, admin.New(c.store, c.accounts, nil), c.accounts)
}

func TestSCIMUsersAsEntraKeepsThem(t *testing.T) {
	onEachStore(t, func(t *testing.T, c *campus) {
		p := c.provisioner()
		p.wantFound("/Users", `userName eq "nobody"`)
		const sent = `{"externalId":"0a21-F0","userName":"Ada.L@Example.org","active":true,"title":" R&D <lead> ","roles":[],"costs":1.50,
			"name":{"givenName":"Ada","familyName":"Lovelace"},"phoneNumbers":[{"type":"mobile","value":"+371 2000 0000"}]`
		created := p.want(201, "POST /Users", sent, `,"`+enterprise+`":{"employeeNumber":"007","manager":"m1"},"`+keyward+`":{"badge":"uid:ba839d07"}}`)
		id := decode[scimID](created).ID
		user := "/Users/" + id
		if got := created.header.Get("Location"); got != c.url+"/scim/v2"+user {
			t.Errorf("the location is %s", got)
		}
		p.want(200, "GET "+user).is(sent+`,"meta":{"resourceType":"User"},"`+enterprise+`":{"manager":{"value":"m1"}}}`).has("1.50", `"created"`)
		if ada := c.named("Ada Lovelace"); ada.Email != "Ada.L@Example.org" || ada.StaffNumber != "007" || ada.Phone != "+371 2000 0000" || !slices.Equal(ada.Badges, []decision.Badge{"uid:BA839D07"}) {
			t.Errorf("stored: %+v", ada)
		}

		p.want(200, "PATCH "+user, patchOf(
			`{"op":"Add","path":"emails[type eq \"work\"].value","value":"ada@example.org"}`,
			`{"op":"Replace","path":"name.familyName","value":"King"}`,
			`{"op":"Add","path":"manager","value":[{"$ref":null,"value":"m2"}]}`,
			`{"op":"Remove","path":"phoneNumbers[type eq \"mobile\"].value"}`, `{"op":"Remove","path":"title"}`,
		)).is(`{"emails":[{"type":"work","value":"ada@example.org"}],"name":{"givenName":"Ada"}}`).lacks("title")
		if ada := c.named("Ada King"); ada.Email != "ada@example.org" || ada.Phone != "" {
			t.Errorf("stored: %+v", ada)
		}
		p.want(200, "PATCH "+user, patchOf(`{"op":"replace","value":{"name.givenName":"Augusta","`+enterprise+`:employeeNumber":"8","userName":"o\"d\\é"}}`))
		if ada := c.named("Augusta King"); ada.StaffNumber != "8" {
			t.Errorf("stored: %+v", ada)
		}

		for _, filter := range []string{
			`userName eq "O\"D\\\u00e9"`, `externalId eq "0a21-F0"`, `emails[type eq "work"].value eq "ADA@example.org"`,
			`emails[type eq "work" and value eq "ada@example.org"]`, `id eq "` + id + `" and manager eq "m2"`, `EXTERNALID EQ "0a21-F0" AND active eq true`,
		} {
			p.wantFound("/Users", filter, id)
		}
		for _, filter := range []string{`userName eq "Ada.L@Example.org"`, `externalId eq "0a21-f0"`, `emails[type eq "home"].value eq "ada@example.org"`} {
			p.wantFound("/Users", filter)
		}
		p.want(200, "GET "+user+"?attributes=name.givenName").is(`{"id":"`+id+`","name":{"givenName":"Augusta"}}`).lacks("King", "userName")

		p.want(204, "DELETE "+user)
		p.want(404, "GET "+user)
		p.want(404, "DELETE "+user)
		p.wantFound("/Users", `externalId eq "0a21-F0"`)
		if !c.named("Augusta King").Disabled {
			t.Error("a deleted user is gone from the policy, or enabled")
		}
	})
}

func TestSCIMUsersAsOktaKeepsThem(t *testing.T) {
	onEachStore(t, func(t *testing.T, c *campus) {
		p := c.provisioner()
		p.want(200, "GET /Users?count=2&startIndex=1").is(`{"Resources":[],"totalResults":0,"startIndex":1,"itemsPerPage":0}`)
		const bo = `{"userName":"bo@example.org","displayName":"Bo","password":"1mz050nq","groups":[],"emails":[{"value":"a@example.org"},{"primary":true,"value":"b@example.org"}]}`
		ids := []string{p.create("/Users", bo), p.addUser("cy"), p.addUser("di")}
		p.want(409, "POST /Users", strings.Replace(bo, "bo@", "BO@", 1)).is(`{"scimType":"uniqueness"}`)
		p.want(409, "PUT /Users/"+ids[1], bo)
		p.want(200, "GET /Users?startIndex=2&count=1").is(`{"totalResults":3,"startIndex":2,"itemsPerPage":1,"Resources":[{"id":"` + ids[1] + `"}]}`)
		p.want(200, "GET /Users?startIndex=0&count=-1").is(`{"totalResults":3,"startIndex":1,"Resources":[]}`)

		read := p.want(200, "GET /Users/"+ids[0])
		read.lacks("1mz050nq")
		before := must.Get(c.store.LastEventID(t.Context()))
		p.want(200, "PUT /Users/"+ids[0], read.body).is(read.body)
		if after := must.Get(c.store.LastEventID(t.Context())); after != before || c.named("Bo").Email != "b@example.org" {
			t.Errorf("putting back what was read made %d events, and %+v", after-before, c.named("Bo"))
		}
		p.want(200, "PUT /Users/"+ids[0], `{"userName":"bo","displayName":"Bo","active":false}`).lacks("emails")
		p.want(200, "PUT /Users/"+ids[0], `{"userName":"bo","displayName":"Bo"}`).is(`{"active":false}`)
		p.wantFound("/Users", `userName eq "bo"`, ids[0])
	})
}

func TestNothingLosesASCIMDisable(t *testing.T) {
	onEachStore(t, func(t *testing.T, c *campus) {
		p := c.provisioner()
		p.addUser("taken")
		user := "/Users/" + p.addUser("ada")
		const off = `{"op":"Replace","path":"active","value":"False"}`
		for _, request := range []struct {
			status       int
			method, body string
		}{
			{200, "PATCH", patchOf(off)},
			{200, "PATCH", patchOf(`{"op":"replace","path":"active","value":false}`)},
			{200, "PATCH", patchOf(`{"op":"replace","value":{"active":false}}`)},
			{200, "PATCH", patchOf(`{"op":"add","path":"urn:ietf:params:scim:schemas:core:2.0:User:Active","value":false}`)},
			{200, "PUT", `{"userName":"ada","Active":"false"}`},
			{200, "PATCH", patchOf(`{"op":"Add","path":"urn:example:2.0:User:shoeSize","value":44}`, `{"op":"Add","path":"pets[kind eq \"cat\"].name","value":"Tom"}`, off)},
			{200, "PATCH", patchOf(`{"op":"Add","path":"emails[type eq \"work\"].value","value":"ask the office"}`, off)},
			{200, "PATCH", patchOf(`{"op":"Add","path":"`+keyward+`:badge","value":"1234"}`, off)},
			{400, "PATCH", patchOf(`{"op":"Add","path":"emails[[","value":1}`, off)},
			{400, "PATCH", patchOf(`{"op":"move"}`, off)},
			{400, "PATCH", patchOf(`{"op":"Remove","path":"userName"}`, off)},
			{400, "PATCH", patchOf(`{"op":"Add","path":"displayName","value":"`+strings.Repeat("x", 201)+`"}`, off)},
			{400, "PUT", `{"userName":"ada","active":false,"photo":"` + strings.Repeat("x", 70_000) + `"}`},
			{409, "PUT", `{"userName":"taken","active":false}`},
		} {
			p.want(request.status, request.method+" "+user, request.body)
			p.want(200, "GET "+user).is(`{"active":false}`)
			if !c.named("ada").Disabled {
				t.Errorf("still enabled after %.200s", request.body)
			}
			p.want(200, "PUT "+user, `{"userName":"ada","active":"True"}`)
			if c.named("ada").Disabled {
				t.Fatalf("not enabled again after %.200s", request.body)
			}
		}

		p.want(200, "PUT "+user, `{"userName":"ada","emails":[{"value":"ask me"}]}`).has("ask me")
		if faults := must.Get(c.sources().Get(t.Context(), c.accounts.Console(), "scim")).Faults; !strings.Contains(fmt.Sprint(faults), `"ask me" is not an e-mail address`) {
			t.Errorf("the faults are %v", faults)
		}
	})
}

func TestSCIMGroupsInBothDialects(t *testing.T) {
	onEachStore(t, func(_ *testing.T, c *campus) {
		p := c.provisioner()
		ada, bo, cy := p.addUser("ada"), p.addUser("bo"), p.addUser("cy")
		members := func(ids ...string) string {
			return `[{"$ref":null,"value":"` + strings.Join(ids, `"},{"value":"`) + `"}]`
		}
		id := p.create("/Groups", `{"schemas":["urn:ietf:params:scim:schemas:core:2.0:Group","http://schemas.microsoft.com/2006/11/ResourceManagement/ADSCIM/2.0/Group"],
			"externalId":"g1","displayName":"Choir","members":`+members(ada)+`}`)
		group := "/Groups/" + id
		p.want(409, "POST /Groups", `{"displayName":"choir"}`).is(`{"scimType":"uniqueness"}`)
		for _, step := range []struct{ operation, want string }{
			{`{"op":"Add","path":"members","value":` + members(bo, cy, ada, "unknown") + `}`, "ada bo cy"},
			{`{"op":"Remove","path":"members","value":` + members(bo) + `}`, "ada cy"},
			{`{"op":"Remove","path":"members","value":[]}`, "ada cy"},
			{`{"op":"remove","path":"members[value eq \"` + ada + `\"]"}`, "cy"},
			{`{"op":"replace","path":"members","value":` + members(ada, bo) + `}`, "ada bo"},
			{`{"op":"remove","path":"members"}`, ""},
			{`{"op":"add","value":{"members":` + members(ada, cy) + `}},{"op":"remove","path":"members[value eq \"` + cy + `\"]"}`, "ada"},
		} {
			p.want(204, "PATCH "+group, patchOf(step.operation))
			c.wantMembers("Choir", strings.Fields(step.want)...)
		}
		p.want(400, "PATCH "+group, patchOf(`{"op":"remove","path":"members[display eq \"ada\"]"}`))

		p.want(204, "PATCH "+group, patchOf(`{"op":"replace","value":{"id":"`+id+`","displayName":"Singers"}}`))
		p.want(200, "PUT /Users/"+ada, `{"userName":"ada"}`).is(`{"groups":[{"value":"` + id + `"}]}`)
		c.wantMembers("Singers", "ada")
		p.wantFound("/Groups", `displayName eq "singers"`, id)
		p.wantFound("/Groups", `id eq "`+id+`" and members[value eq "`+ada+`"]`, id)
		p.wantFound("/Groups", `id eq "`+id+`" and members eq "`+bo+`"`)
		p.want(200, "GET /Groups?excludedAttributes=members").has("Singers").lacks("members")

		long := strings.Repeat("Long ", 20)
		p.want(200, "PUT "+group, `{"displayName":"`+long+`","members":`+members(bo, cy)+`}`).is(`{"displayName":"` + long + `"}`)
		p.want(204, "DELETE /Users/"+cy)
		p.want(200, "GET "+group).is(`{"members":[{"value":"` + bo + `"}]}`)
		p.want(204, "DELETE "+group)
		p.want(404, "GET "+group)
		c.wantMembers(long[:64], "cy") // who was disabled as they were
	})
}

func TestSCIMAdoptsAGroupOrALoginOnlyByApproval(t *testing.T) {
	onEachStore(t, func(t *testing.T, c *campus) {
		p := c.provisioner()
		c.user()
		people := c.engine().Count(decision.KindPerson)
		bo := p.create("/Users", `{"userName":"bo`+mailDomain+`","displayName":"Bo Both","active":false}`)
		uma := p.create("/Users", `{"userName":"uma`+mailDomain+`","displayName":"Uma User","active":false}`)
		physics := p.create("/Groups", `{"displayName":"Physics","members":[{"value":"`+bo+`"}]}`)
		p.want(200, "GET /Groups/"+physics).has(bo)
		p.wantFound("/Users", `userName eq "uma`+mailDomain+`"`, uma)
		if !c.named("Bo Both").Disabled || c.named("Uma User").Disabled {
			t.Errorf("before approval: %+v, %+v", c.named("Bo Both"), c.named("Uma User"))
		}
		c.wantMembers("Physics", "Uma User")

		must.Get(c.sources().Approve(t.Context(), c.accounts.Console(), "scim", source.Options{Answers: []source.Answer{
			{Question: "person:" + uma, Choice: source.Same}, {Question: "group:" + physics, Choice: source.Same},
		}}))
		c.wantMembers("Physics", "Uma User", "Bo Both")
		if !c.named("Uma User").Disabled || c.engine().Count(decision.KindPerson) != people {
			t.Errorf("after approval: %+v, among %d people", c.named("Uma User"), c.engine().Count(decision.KindPerson))
		}

		// The look-up of namesakes follows changes by hand.
		p.caller.want(200, "PATCH /api/users/7", `{"name":"Joe Plain","email":"joe@example.org"}`)
		p.create("/Users", `{"userName":"joe@example.org","displayName":"Joe Plain","active":false}`)
		if joe := c.named("Joe Plain"); joe.ID != 7 || !joe.Disabled {
			t.Errorf("stored: %+v", joe)
		}
	})
}

func TestASCIMSourceOutlivesItsTokenAndSeesNoOther(t *testing.T) {
	onEachStore(t, func(t *testing.T, c *campus) {
		named := func(token string) provisioner {
			p := provisioner{c, c.stranger()}
			p.caller.token = must.Get(c.accounts.AddToken(t.Context(), c.accounts.Console(), account.NewToken{Name: token, Roles: []string{authz.Admin}, Source: "okta"}))
			return p
		}
		c.root().want(400, "POST /api/tokens", `{"name":"odd","roles":["admin"],"source":"a/b"}`).has("starts with a letter")
		first, other := named("first"), c.provisioner()
		user := "/Users/" + first.addUser("ada")
		other.want(404, "PATCH "+user, patchOf(`{"op":"replace","value":{"active":false}}`))
		other.want(200, "GET /Users").is(`{"totalResults":0}`)

		must.Do(t, c.accounts.RevokeToken(t.Context(), c.accounts.Console(), "first"))
		first.want(401, "GET "+user)
		named("second").want(200, "GET "+user)
	})
}

func TestSCIMRefusals(t *testing.T) {
	onEachStore(t, func(_ *testing.T, c *campus) {
		provisioner{c, c.stranger()}.want(401, "GET /Users")
		provisioner{c, c.admin()}.want(401, "GET /Users")
		department := provisioner{c, c.script("secretary")}
		department.want(403, "GET /Users")
		department.want(403, "POST /Users", `{"userName":"ada"}`)

		p := c.provisioner()
		user := "/Users/" + p.addUser("ada")
		for _, body := range []string{``, `[]`, `null`, `{"userName":"a"} x`, `{}`, `{"userName":7}`, `{"userName":"a\u0000"}`, `{"userName":"a","active":"maybe"}`} {
			p.want(400, "POST /Users", body)
		}
		p.want(413, "POST /Users", `{"userName":"`, strings.Repeat("x", 1<<20), `"}`)
		p.want(400, "PATCH "+user, `{}`)
		p.want(400, "PATCH "+user, patchOf(slices.Repeat([]string{`{"op":"remove","path":"title"}`}, 201)...))
		for _, filter := range []string{`userName co "a"`, `userName eq "a" or userName eq "b"`, `title eq "x"`, `userName eq`, strings.Repeat("(", 5000)} {
			p.want(400, "GET /Users?filter="+url.QueryEscape(filter)).is(`{"scimType":"invalidFilter"}`)
		}
		p.want(400, "GET /Users?filter=%zz")
		p.want(400, "GET /Users?count=many")
		p.want(404, "GET /Users/%00%FF")
		p.want(404, "GET /Bulk")
		p.want(405, "DELETE /Users")
		p.want(200, "GET /Users/").is(`{"totalResults":1}`)

		p.want(200, "GET /ServiceProviderConfig").is(`{"patch":{"supported":true},"bulk":{"supported":false}}`)
		p.want(200, "GET /ResourceTypes").is(`{"Resources":[{"endpoint":"/Users"},{"endpoint":"/Groups"}]}`)
		p.want(200, "GET /Schemas/"+enterprise).has("employeeNumber")
	})
}

func TestSCIMRequestsAtOnceLoseNothing(t *testing.T) {
	onEachStore(t, func(_ *testing.T, c *campus) {
		p := c.provisioner()
		group, names := "/Groups/"+p.create("/Groups", `{"displayName":"Choir"}`), []string{"a", "b", "c", "d"}
		var requests sync.WaitGroup
		for _, name := range names {
			id := p.addUser(name)
			requests.Go(func() { p.send("POST /Users", `{"userName":"twin"}`) })
			requests.Go(func() {
				p.want(204, "PATCH "+group, patchOf(`{"op":"add","path":"members","value":[{"value":"`+id+`"}]}`))
			})
		}
		requests.Wait()
		c.wantMembers("Choir", names...)
		p.want(200, "GET /Users").is(`{"totalResults":5}`)
	})
}

func TestWhatSCIMSentIsExportedAndErased(t *testing.T) {
	onEachStore(t, func(t *testing.T, c *campus) {
		p := c.provisioner()
		user := "/Users/" + p.create("/Users", `{"userName":"ada","title":"Countess"}`)
		person := fmt.Sprint("/api/users/", c.named("ada").ID)
		p.caller.get("%s/export", person).has("Countess")
		p.caller.want(200, "POST "+person+"/erase")
		p.want(404, "GET "+user)
		var rows int
		must.Do(t, c.store.DB().QueryRowContext(t.Context(), `SELECT (SELECT count(*) FROM source_keys) + (SELECT count(*) FROM source_people)`).Scan(&rows))
		if rows != 0 {
			t.Errorf("%d rows are left", rows)
		}
	})
}
