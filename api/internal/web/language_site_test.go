package web_test

import (
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/source"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/report"
)

// typed is a text of a user's that cannot pass for English.
const typed = "κείμενο"

// useEverything gives a wired school some of everything that pages show. It reads the answers
// to its forms, their previews and some refusals, and returns the pages that nothing links to.
func (p *proofreader) useEverything(office *client) (pages []string) {
	p.t.Helper()
	p.add(`
qualifications: [{id: 1, name: Licence}]
calendars: [{id: 1, name: Holidays, dates: ["{+10}..{+20}"], yearly: ["{+40}"]}]
groups: [{id: 91, name: g91}]
door_groups: [{id: 91, name: g91}]
key_groups: [{id: 90, name: Vans, pool: true}, {id: 91, name: g91}]
keys:
  - {id: V-1, label: Van 1, groups: [Vans], number: G1, copy: 1, opens: [Chemistry lab]}
  - {id: V-2, label: Van 2, groups: [Vans], number: G1, copy: 2}
  - {id: V-3, label: Van 3, groups: [Vans]}
people: [{id: 9, name: Lena Leaver, groups: [Staff], valid_until: "{+5}"}, {id: 10, name: Ζωή}]
rules: [{effect: allow, group: Staff, key_group: Vans, valid_until: "{+5}"}]
`)
	// Passes and receipts are in their owner's language, not the browser's.
	storetest.Put(p.t, p.store, decision.Policy{Site: &decision.Site{Timezone: p.policy().Location().String(), Language: locale.Pseudo().Code()}})
	p.useHardware()
	p.useSources()
	send := func(path string, pairs ...string) answer {
		p.t.Helper()
		a := office.post(path, pairs...)
		if p.read(a); a.status != http.StatusOK {
			p.t.Errorf("%s: status %d: %s", path, a.status, a.text)
		}
		return a
	}
	send("/access/keys/group?id=90", "name", "Vans", "pool", "on", "ask_on_return", typed, "kind0", "rising")
	send("/key/check-out?key=K-900", "person", "1", "comment", typed)
	send("/key/check-out?key=V-1", "person", "1")
	send("/key/check-in?key=V-1")
	send("/key/check-out?key=V-1", "person", "2")
	send("/key/lost?key=V-1", "comment", typed)
	send("/key/out-of-service?key=V-3", "reason", typed)
	send("/key/reserve", "key", "V-2", "person", "1", "from", p.day(1).String()+"T09:00", "until", p.day(1).String()+"T11:00")
	send("/desk/receipts?person=1", "loan", office.get("/desk/receipts/new?person=1").field("loan"), "paper", "on")
	send("/desk/stocktakes")
	send("/people/invite", "name", "Vic", "host", "1", "doors", "1", "valid_until", p.day(5).String())
	send("/people/2/code", "valid_until", p.day(5).String())
	send("/people/3/badges/block")
	send("/people/10/delete")
	send("/settings/token", "name", "t1", "roles", "admin")
	send("/settings/route", "name", typed, "format", "webhook", "url", "http://127.0.0.1:1/", "events", "lockdown.lifted")
	send("/places/doors/1/unlock")
	send("/places/lockdown", "where", "2", "reason", typed)
	send("/second-factor", "password", password)
	send("/history/chains")
	send("/desk/several/check-out", "person", "4", "keys", " V-2", "keys", " K-202")
	send("/access/rule", "preview", "on", "effect", "deny", "for", "group", "group", "1", "target", string(decision.KindKeyGroup)+":3")
	send("/people/1/edit", "preview", "on", "name", "Ada Teacher", "groups", "3")
	pages = append(pages, send("/settings/gateway/task", "name", "main-building", "kind", "watch").path)

	for _, refused := range []answer{
		office.post("/key/check-out?key=K-900", "person", "2"), office.post("/key/check-out?key=K-202", "person", "4"),
		office.post("/key/reserve", "key", "K-101", "from", typed), office.post("/people/new"), office.post("/people/1/pin", "pin", "1"),
		office.post("/people/1/delete"), office.post("/people/1/enrol", "badge", typed), office.post("/access/schedule", "name", "School hours"),
		office.post("/password", "current", typed), office.post("/settings/role"), office.post("/settings/route", "format", "mail"),
	} {
		if p.read(refused); refused.status < http.StatusBadRequest {
			p.t.Errorf("a faulty form was taken: %s", refused.text)
		}
	}
	p.read(office.upload("1.yaml", "people: [{id: 2, name: Ben Chemist, disabled: true}, {id: 50, name: Νίκος, groups: [Staff]}]").shows())
	p.read(office.uploadLoans("V-2,1,2026-01-05\nV-9,1,2026-01-05\n", "on"))
	return append(pages, "/access/check?person=1&door=2", "/access/check?person=4&key=K-900", "/access/check?person=1", "/access/check?door=1",
		"/history/holder?key=K-900", "/settings/gateway/pair?device=office&name=main-building", "/history/reports/loans/mail",
		"/access/groups/group/delete?id=91", "/access/doors/group/delete?id=91", "/access/keys/group/delete?id=91")
}

// useHardware moves the real gateway's devices, and adds a played gateway with hardware from the server.
func (p *proofreader) useHardware() {
	p.t.Helper()
	p.as(ada).post("/key/check-out?key=K-102").shows()
	p.useSlot("uid:BA839D01", 2, func() { p.office.Take(2) })
	p.office.Take(3)
	p.must(p.entrance.Tap("uid:0BADCAFE"))
	p.entrance.SetInput(1, true)
	testenv.Eventually(p.t, "the loan to reach the server", func() bool { return p.holding("K-102").Holder == ada.id })

	then := time.Now().Add(-50 * time.Hour)
	storetest.Enroll(p.t, p.store, "g2").Send(p.t,
		event.Event{Type: event.KeyTaken, Key: decision.KeyID(`K/9?&"1`), Person: 9, Time: then, Due: then.Add(time.Hour)},
		event.Event{Type: event.DoorForced, Door: "Chemistry lab", DoorID: 2, Time: then, Alarm: true})
	g := p.newAnnex(report.Device{Name: "d1", Online: true}, report.Device{Name: "d2"})
	g.configure(`
devices:
  - {name: d1, driver: osdp, port: /dev/ttyUSB0, address: 1, format: h10301, key_file: d1.key}
  - {name: d2, driver: modbus-relay, port: /dev/ttyUSB1, inputs: 8}
  - {name: d3, driver: line, port: /dev/ttyUSB2, radix: 10}
areas: [{name: a1}]
doors: [{name: Chemistry lab, reader: d1, lock: d1/1, contact: d1/1, inside: a1}]
cabinets: [{name: c1, reader: d3, slots: [{lock: d2/1, present: d2/1}]}]
fire: [{input: d2/7, doors: [Chemistry lab]}]
lockdown: [{input: d2/8}]
`)
	g.takes()
}

// useSources leaves a source with a question, a fault and a run that waits for approval.
func (p *proofreader) useSources() {
	sources := source.New(p.store, admin.New(p.store, p.accounts, nil), p.accounts)
	list := source.List{Source: "s1", Kind: source.LDAP, Missing: source.Disable, People: []source.Person{
		{ExternalID: "e1", Fields: source.Fields{Name: new("Ben Chemist")}}, {ExternalID: "e2", Fields: source.Fields{Name: new("Ρέα"), Email: new(typed)}},
	}}
	for i := range 7 {
		list.People = append(list.People, source.Person{ExternalID: fmt.Sprint(i), Fields: source.Fields{Name: new(strings.Repeat("Λ", i+1))}})
	}
	must.Get(sources.Run(p.t.Context(), sources.Scheduled("s1"), list, source.Options{}))
	list.People = list.People[:3]
	must.Get(sources.Run(p.t.Context(), sources.Scheduled("s1"), list, source.Options{}))
}
