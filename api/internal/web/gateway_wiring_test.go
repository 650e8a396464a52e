package web_test

import (
	"fmt"
	"net/http"
	"net/url"
	"reflect"
	"slices"
	"strings"
	"testing"

	"golang.org/x/net/html"

	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/sync/capability"
	"github.com/keyward-project/keyward/sync/replicate"
	"github.com/keyward-project/keyward/sync/report"
)

const annexHardware = "/settings/gateway/hardware?name=annex"

// annex is a gateway that the test plays. Its devices are never opened.
type annex struct {
	*school
	admin   *admin.Service
	devices []report.Device
}

func (s *school) newAnnex(devices ...report.Device) annex {
	s.t.Helper()
	storetest.Enroll(s.t, s.store, "annex")
	g := annex{s, admin.New(s.store, s.accounts, nil), devices}
	g.reports()
	return g
}

// reports has the gateway count as online for a while.
func (g annex) reports() {
	g.t.Helper()
	g.must(g.store.SaveReport(g.t.Context(), "annex", replicate.Report{Capability: capability.Declared().Latest(), Status: report.Status{Devices: g.devices}}))
}

func (g annex) hardware() admin.Hardware {
	g.t.Helper()
	h, err := g.admin.Hardware(g.t.Context(), g.accounts.Console(), "annex")
	g.must(err)
	return h
}

func (g annex) configure(text string) {
	g.t.Helper()
	set, err := config.ParseHardware("annex.yaml", []byte(text))
	g.must(err)
	_, err = g.admin.SetHardware(g.t.Context(), g.accounts.Console(), "annex", set, "")
	g.must(err)
}

// takes reports that the gateway runs the latest version, as amended.
func (g annex) takes(amend ...func(*replicate.HardwareState)) {
	g.t.Helper()
	offer, err := g.store.HardwareOffer(g.t.Context(), "annex")
	g.must(err)
	state := replicate.HardwareState{Stamp: offer.Stamp, Number: offer.Number, Text: offer.Text, SecretsDir: "/var/lib/keyward/gateway/secrets"}
	for _, f := range amend {
		f(&state)
	}
	g.must(g.store.SaveHardwareState(g.t.Context(), "annex", state))
}

// has wants the latest version to have these entries.
func (g annex) has(entries ...string) {
	g.t.Helper()
	var stored []string
	for _, e := range g.hardware().Set.Entries() {
		stored = append(stored, e.Value)
	}
	for _, entry := range entries {
		if !slices.Contains(stored, entry) {
			g.t.Errorf("the hardware lacks\n%s\nand has\n%s", entry, strings.Join(stored, "\n"))
		}
	}
}

// openForm is the first form of a page's content, as a browser would send it untouched.
type openForm struct {
	*client
	action string
	values url.Values
	// inputs has the name of every input, and options the values of each select and set of boxes.
	inputs  []string
	options url.Values
}

func (c *client) openForm(path string) openForm {
	c.t.Helper()
	_, content, _ := strings.Cut(c.get(path).shows().body, "<main")
	content, _, _ = strings.Cut(content, "</form>")
	page, err := html.Parse(strings.NewReader("<main" + content))
	c.must(err)
	f := openForm{client: c, values: url.Values{}, options: url.Values{}}
	for n := range page.Descendants() {
		name, value := attribute(n, "name"), attribute(n, "value")
		switch {
		case n.Type != html.ElementNode:
			continue
		case n.Data == "form":
			f.action = attribute(n, "action")
		case n.Data == "select":
			chosen := ""
			for option := range n.ChildNodes() {
				if !f.options.Has(name) || hasAttribute(option, "selected") || option == n.FirstChild {
					chosen = attribute(option, "value")
				}
				f.options.Add(name, attribute(option, "value"))
			}
			f.values.Add(name, chosen)
		case n.Data == "input" && (attribute(n, "type") != "checkbox" || hasAttribute(n, "checked")):
			f.values.Add(name, value)
		}
		if attribute(n, "type") != "hidden" {
			f.inputs = append(f.inputs, name)
		}
	}
	return f
}

func attribute(n *html.Node, key string) string {
	if i := slices.IndexFunc(n.Attr, func(a html.Attribute) bool { return a.Key == key }); i >= 0 {
		return n.Attr[i].Val
	}
	return ""
}

func hasAttribute(n *html.Node, key string) bool {
	return slices.ContainsFunc(n.Attr, func(a html.Attribute) bool { return a.Key == key })
}

// save sends the form with these names and values in place of its own.
func (f openForm) save(pairs ...string) answer {
	f.t.Helper()
	changed := slices.Clone(pairs)
	for name, values := range f.values {
		for _, value := range values {
			if i := slices.Index(changed, name); i < 0 || i%2 == 1 {
				pairs = append(pairs, name, value)
			}
		}
	}
	return f.post(f.action, pairs...)
}

func (f openForm) remove() answer {
	f.t.Helper()
	f.action = strings.Replace(f.action, "?", "/remove?", 1)
	return f.save()
}

func (f openForm) offers(name string, want ...string) {
	f.t.Helper()
	if got := slices.DeleteFunc(slices.Clone(f.options[name]), func(v string) bool { return v == "" }); !slices.Equal(got, want) {
		f.t.Errorf("%s offers %q, want %q", name, got, want)
	}
}

func wiringForm(noun string, entry int) string {
	return fmt.Sprintf("/settings/gateway/%s?name=annex&entry=%d", noun, entry)
}

// everyKey gives each key of each kind of entry a value other than its default, somewhere.
const everyKey = `
flood_limit: 7
devices:
  - {name: in, driver: osdp, port: /dev/ttyUSB0, address: 1, format: [h10301, h10306], key_file: old/in.key, inverted_inputs: [1, 3], poll_every: 50ms}
  - {name: out, driver: osdp, port: /dev/ttyUSB0, address: 2, format: h10301, secure_channel: false}
  - {name: qr, driver: line, port: /dev/ttyUSB1, radix: 16}
  - {name: pad, driver: esphome, topic: pad, keypad: true, password: "file:other.password"}
  - {name: rack, driver: keyward, topic: rack, key_file: rack.key, slots: 4}
  - {name: rack 2, driver: keyward, topic: rack2, key_file: rack2.key, slots: 4}
  - {name: fob, driver: esp-rfid, topic: fob, version: "1.3", keypad: false}
  - {name: io, driver: modbus-relay, port: /dev/ttyUSB2, inputs: 16}
  - {name: qr2, driver: line, port: /dev/ttyUSB3, radix: 10}
areas:
  - {name: Yard, anti_passback: alarm, forget_after: 0s}
  - {name: Hall}
doors:
  - name: Main entrance
    reader: in
    exit_reader: out
    lock: in/1
    contact: in/1
    exit_button: in/2
    free_exit: true
    pin: true
    pin_during: School hours
    keypad: pad
    codes: true
    scanner: qr
    phone: true
    unlock_for: 7s
    extra_unlock_for: 1m
    held_after: 1h
    settle: 0s
    unlock_schedule: School hours
    first_person: true
    inside: Hall
    outside: Yard
    leaving_with_key: refuse
    keys_stay: [Classrooms, No such group]
  - {name: "<img src=x onerror=alert(1)>door", reader: pad, lock: in/2, contact: in/3}
  - {name: Not in the policy, reader: rack 2, lock: in/3, contact: in/4, pin_outside: No such schedule}
cabinets:
  - {name: Front office, reader: rack, boards: [rack 2, rack], presence: tag, any_slot: true, choose: keypad, pin: true, pin_during: School hours,
     pin_outside: School hours, keypad: out, codes: true, phone: true, release_for: 20s, held_after: 2m, choose_within: 9s, approve_within: 8s, request_for: 2h, settle: 1s}
  - {name: Relays, reader: fob, pulse: 2s, slots: [{lock: io/1, latch: io/1, present: io/2}, {lock: io/2, present: io/3}]}
  - {name: Hooks, reader: qr2, codes: true, scanner: qr2, slots: [{lock: io/3, latch: io/4, present: io/5}, {lock: io/3, latch: io/4, present: io/6}]}
interlocks:
  - {doors: ["<img src=x onerror=alert(1)>door", Not in the policy]}
fire:
  - {input: io/7, doors: [Main entrance]}
lockdown:
  - {input: io/8, lift: io/9, door_group: Labs}
`

// keysOf lists the keys of an entry, with the columns of a list of mappings as "slots.lock".
func keysOf(entry reflect.Type) (keys []string) {
	for _, f := range reflect.VisibleFields(entry) {
		switch key, _, _ := strings.Cut(f.Tag.Get("yaml"), ","); {
		case key == "" || key == "-":
		case f.Type.Kind() == reflect.Slice && f.Type.Elem().Kind() == reflect.Struct:
			for _, column := range keysOf(f.Type.Elem()) {
				keys = append(keys, key+"."+column)
			}
		default:
			keys = append(keys, key)
		}
	}
	return keys
}

func TestEveryKeyOfTheWiringHasAnInputAndSurvivesItsForm(t *testing.T) {
	t.Parallel()
	g := newSchool(t).newAnnex()
	g.configure(everyKey)
	c, before := g.as(root), g.hardware()
	for list, entries := range reflect.ValueOf(before.Set).Elem().Fields() {
		if entries.Kind() != reflect.Slice {
			continue
		}
		noun, inputs := strings.ToLower(list.Type.Elem().Name()), []string{}
		for i := range entries.Len() {
			f := c.openForm(wiringForm(noun, i+1))
			inputs = append(inputs, f.inputs...)
			f.save().shows("Saved.")
			if after := g.hardware(); after.Number != before.Number {
				t.Fatalf("saving %s %d untouched made\n%s\nof\n%s", noun, i+1, after.Set.YAML(), before.Set.YAML())
			}
		}
		if noun == "device" {
			inputs = slices.Concat(c.openForm(wiringForm(noun, 0)+"&driver=osdp").inputs, []string{"driver"})
			if slices.Contains(c.openForm(wiringForm(noun, 4)).inputs, "has_password") {
				inputs = append(inputs, "password")
			}
		}
		for _, key := range keysOf(list.Type.Elem()) {
			if !slices.Contains(inputs, key) {
				t.Errorf("the form of a %s has no input for %s", noun, key)
			}
		}
	}
	c.get(annexHardware).shows("Fire input io/7", "Lockdown button io/8", "Interlock", "Yard", "8 slots")
}

func TestEveryDriverHasAFormThatStartsFromItsDefaults(t *testing.T) {
	t.Parallel()
	g := newSchool(t).newAnnex()
	c := g.as(root)
	for i, driver := range config.DriverForms() {
		c.get(wiringForm("device", 0)).shows(driver.Label)
		query := url.Values{"driver": {driver.Name}, "port": {fmt.Sprintf("/dev/input/event%d", i)}, "radix": {"16"}, "input_lines": {"5, 6"}}
		if !slices.ContainsFunc(driver.Settings, func(s config.Setting) bool { return s.Port }) {
			query.Set("topic", driver.Name)
		}
		f := c.openForm(wiringForm("device", 0) + "&" + query.Encode())
		for _, s := range driver.Settings {
			if !slices.Contains(f.inputs, s.Key) {
				t.Errorf("the form of %s has no input for %s", driver.Name, s.Key)
			}
		}
		f.save().shows("Saved.", driver.Name)
	}
	g.has("{name: tasmota, driver: tasmota, topic: tasmota}", `{name: gpio, driver: gpio, input_lines: [5, 6]}`)
}

func TestWiringFormsOfferWhatIsFreeAndRefuseWhatCannotWork(t *testing.T) {
	t.Parallel()
	g := newSchool(t).newAnnex()
	g.configure(`
devices:
  - {name: a, driver: rdm6300, port: /dev/ttyUSB0}
  - {name: b, driver: rdm6300, port: /dev/ttyUSB1}
  - {name: io, driver: modbus-relay, port: /dev/ttyUSB2, outputs: 3, inputs: 2}
doors:
  - {name: Main entrance, reader: a, lock: io/1, contact: io/2}
`)
	c := g.as(root)
	door := c.openForm(wiringForm("door", 0))
	door.offers("reader", "b")
	door.offers("lock", "io/2", "io/3")
	door.offers("contact", "io/1")
	door.offers("keypad")
	door.offers("unlock_schedule", "School hours")
	door.offers("name", markup+"door", "Chemistry lab")
	c.openForm(wiringForm("door", 1)).offers("lock", "io/1", "io/2", "io/3")

	door.save("new_name", "Shed", "lock", "io/2", "unlock_for", "soon").fails(http.StatusBadRequest, `"soon" is not a duration`)
	door.save("new_name", "Shed", "lock", "io/1").fails(http.StatusBadRequest, `already serves door "Main entrance"`)
	door.save("new_name", "Shed", "lock", "io/2", "held_after", "1s\nphone: true").fails(http.StatusBadRequest, "is not a duration")
	door.save("new_name", "Shed", "lock", "io/2", "unlock_schedule", "Holidays").fails(http.StatusConflict, "has been renamed or deleted")
	if _, made := g.policy().DoorNamed("Shed"); made {
		t.Error("a form that was refused has made its door")
	}
	c.openForm(wiringForm("device", 3)).remove().fails(http.StatusConflict, "still in use", "Main entrance")
	c.get(wiringForm("door", 2)).fails(http.StatusNotFound, "no such entry")

	// The last rows may stay empty. One before them would give its number to the next.
	cabinet := c.openForm(wiringForm("cabinet", 0) + "&slots=3")
	cabinet.save("slots.lock", "", "slots.lock", "io/2", "slots.latch", "", "slots.latch", "io/1").fails(http.StatusBadRequest, "releases slot 1")
	cabinet.save("slots.lock", "io/2", "slots.lock", "", "slots.latch", "io/1").shows("Saved.")
	g.has("{name: Front office, reader: b, slots: [{lock: io/2, latch: io/1}], presence: none}")

	const stale = "changed since you opened it"
	door.save("new_name", "Shed", "reader", "", "lock", "io/3").fails(http.StatusConflict, stale)
	removal := c.openForm(wiringForm("door", 1))
	c.post("/access/door?id=1", "name", "Porch", "groups", "1").shows("Saved Porch")
	removal.remove().fails(http.StatusConflict, stale)
	c.get(annexHardware).shows("Porch").hides("Main entrance")
	c.openForm(wiringForm("door", 1)).remove().shows("Removed.", "No door is wired.")
}

func TestHardwareNeedsItsOwnPermission(t *testing.T) {
	t.Parallel()
	g := newSchool(t).newAnnex()
	g.configure(`devices: [{name: io, driver: modbus-relay, port: /dev/ttyUSB2}]`)
	g.configure(`devices: [{name: io, driver: modbus-relay, port: /dev/ttyUSB2, outputs: 2}]`)
	role := func(name string, ops ...authz.Operation) string {
		r := authz.Role{Name: name, Permissions: []authz.Permission{{Function: authz.Doors, Operation: authz.View, Scope: authz.Scope{Everything: true}}}}
		for _, op := range ops {
			r.Permissions = append(r.Permissions, authz.Permission{Function: authz.Hardware, Operation: op, Scope: authz.Scope{Everything: true}})
		}
		g.must(g.accounts.CreateRole(t.Context(), g.accounts.Console(), r))
		return name
	}
	administrator := g.as(alan)
	administrator.get(annexHardware).fails(http.StatusForbidden)
	administrator.get("/settings/gateways").shows("annex").hides(annexHardware)

	viewer := g.as(user{ben.id, ben.name, role("viewer", authz.View)})
	viewer.get(annexHardware).shows("Modbus relay board").hides("Add a device", "Edit")
	viewer.get("/settings/gateway/hardware/history?name=annex").shows("Version 1").hides("/roll-back")
	viewer.post(wiringForm("device", 1), "outputs", "1").fails(http.StatusForbidden)
	viewer.post("/settings/gateway/hardware/roll-back?name=annex&version=1").fails(http.StatusForbidden)

	door := g.as(user{ada.id, ada.name, role("installer", authz.View, authz.Change)}).openForm(wiringForm("door", 0))
	if slices.Contains(door.inputs, "new_name") {
		t.Error("someone who may not add doors is offered a new one")
	}
	door.save("name", "", "new_name", "Shed", "lock", "io/1").fails(http.StatusForbidden)
	door.save("name", "Chemistry lab", "lock", "io/1").shows("Saved.")
}
