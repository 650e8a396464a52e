package gateway_test

import (
	"archive/zip"
	"bytes"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/device/sim"
	"github.com/keyward-project/keyward/internal/device/sim/kerongsim"
	"github.com/keyward-project/keyward/internal/device/sim/osdpsim"
	"github.com/keyward-project/keyward/internal/device/sim/readersim"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/server/task"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/reader"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/report"
)

// tasks returns the server's service, once the gateway has reported there.
func (r *rig) tasks() *task.Service {
	r.t.Helper()
	tasks := task.New(r.server.Store())
	testenv.Eventually(r.t, "the gateway's report", func() bool {
		g, err := tasks.Gateway(r.t.Context(), r.root, gatewayName)
		return err == nil && !g.Contact.IsZero()
	})
	return tasks
}

func (r *rig) startTask(who authz.Principal, order report.Task) string {
	r.t.Helper()
	started, err := r.tasks().Start(r.t.Context(), who, gatewayName, order)
	r.must(err)
	return started.ID
}

// awaitTask waits until the JSON of a task, as root reads it, has each of the texts.
func (r *rig) awaitTask(id string, texts ...string) (t task.Task, text string) {
	r.t.Helper()
	testenv.Eventually(r.t, fmt.Sprint("a task with ", texts), func() bool {
		t = must.Get(task.New(r.server.Store()).Task(r.t.Context(), r.root, id))
		text = string(must.Get(json.Marshal(t)))
		return !slices.ContainsFunc(texts, func(want string) bool { return !strings.Contains(text, want) })
	})
	return t, text
}

func (r *rig) newPort(name string) *sim.Port {
	r.t.Helper()
	path := filepath.Join(r.dir, name)
	r.must(os.MkdirAll(filepath.Dir(path), 0o700))
	port := must.Get(sim.NewPort(path))
	r.t.Cleanup(func() { _ = port.Close() })
	return port
}

func (r *rig) reloadWith(section string) {
	r.t.Helper()
	r.configure(section)
	_, err := r.gateway.Reload(r.t.Context())
	r.must(err)
}

func (r *rig) wantNoneOffline(names ...string) {
	r.t.Helper()
	for _, e := range storetest.History(r.t, r.server.Store(), store.Filter{}) {
		if e.Type == event.DeviceOffline && slices.Contains(names, e.Device) {
			r.t.Errorf("%s went offline: %s", e.Device, e.Reason)
		}
	}
}

const oneDoor = "  doors: [{name: Hall, reader: hall, lock: hall/1}]\n"

func TestDevicesAreFoundWhileTheDoorsWork(t *testing.T) {
	r := start(t, oneDoor)
	boardPort, readerPort := r.newPort("data/gateway/ports/board"), r.newPort("data/gateway/ports/reader")
	board := kerongsim.New(boardPort, 2)
	alias := filepath.Join(r.dir, "data/gateway/ports/hall")
	r.must(os.Symlink(filepath.Join(r.dir, "hall.tty"), alias))
	find := func(order report.Task) string {
		order.Kind = report.FindDevices
		return r.startTask(r.root, order)
	}

	adapters := must.Get(r.tasks().Do(t.Context(), r.root, gatewayName, report.Task{Kind: report.ListAdapters})).Adapters
	if !slices.ContainsFunc(adapters, func(a report.Adapter) bool { return a.Path == alias && slices.Equal(a.UsedBy, []string{"hall"}) }) ||
		!slices.ContainsFunc(adapters, func(a report.Adapter) bool { return a.Path == boardPort.Name() && a.Searchable() }) {
		t.Errorf("the adapters are %+v", adapters)
	}
	r.awaitTask(find(report.Task{Port: alias}), "search_port_in_use", `"state":"done"`)
	r.awaitTask(find(report.Task{Port: filepath.Join(r.dir, "hall.key")}), "is no serial port")

	listening := find(report.Task{Port: readerPort.Name(), Driver: "rdm6300"})
	r.awaitTask(listening, `"listening":true`)
	r.must(readersim.NewRDM6300(readerPort).Tap("em4100:0009357203"))
	if _, text := r.awaitTask(listening, `"name":"rdm6300"`, `"state":"done"`); strings.Contains(text, "9357203") {
		t.Errorf("a search gives a card's number: %s", text)
	}

	asking := find(report.Task{Port: boardPort.Name(), Driver: "kerong-cu16"})
	r.badge(r.hall, ada, "", "access.granted")
	r.awaitTask(asking, `"name":"kerong-cu16-2"`, `"address":2`)

	// A newer search takes the port, and gives it up to a device that is set up on it.
	first := find(report.Task{Port: boardPort.Name(), Driver: "el125"})
	r.awaitTask(first, `"listening":true`)
	second := find(report.Task{Port: boardPort.Name(), Driver: "line"})
	r.awaitTask(first, "search_replaced")
	r.reloadWith(devices + fmt.Sprintf("    - {name: board, driver: kerong-cu16, port: %q, address: 2}\n", boardPort.Name()) + oneDoor)
	r.awaitTask(second, "search_port_in_use")
	r.awaitDevices()

	r.wantNoneOffline("hall", "lab", "safe", "board")
	r.wantUnlocks(r.hall, 1)
	if len(board.Unlocks()) > 0 {
		t.Errorf("a search unlocked %v", board.Unlocks())
	}
}

func TestAReaderIsPairedOnARunningGateway(t *testing.T) {
	r := start(t, oneDoor)
	gate := osdpsim.New(r.newPort("gate.tty"), osdpsim.Options{Install: true, Format: reader.UID})
	r.reloadWith(devices + "    - {name: gate, driver: osdp, port: gate.tty, key_file: gate.key, format: uid, reply_within: 1s}\n" +
		"  doors: [{name: Hall, reader: gate, lock: hall/1}]\n")
	pair := func(device string, replace bool) (report.TaskResult, error) {
		return r.tasks().Do(t.Context(), r.root, gatewayName, report.Task{Kind: report.PairReader, Device: device, Replace: replace})
	}
	for device, want := range map[string]string{"lab": "driver: osdp", "nobody": `no device "nobody"`} {
		if _, err := pair(device, false); !errors.Is(err, errkind.ErrRefused) || !strings.Contains(err.Error(), want) {
			t.Errorf("pairing %s: %v, want %q", device, err, want)
		}
	}

	var keys []string
	for i, card := range []decision.Badge{ada, ben} {
		result, err := pair("gate", i > 0)
		r.must(err)
		key := hex.EncodeToString(gate.Key()[:])
		if stored := must.Get(os.ReadFile(filepath.Join(r.dir, "gate.key"))); strings.TrimSpace(string(stored)) != key || slices.Contains(keys, key) {
			t.Fatalf("pairing %d (%s) left no new key on both sides", i, result.Paired)
		}
		keys = append(keys, key)
		r.expect("request.accepted pair")
		r.awaitDevices()
		r.must(gate.Tap(card))
		r.expect("access.granted")
	}

	var told string
	testenv.Eventually(t, "both pairings in the history", func() bool {
		told = string(must.Get(json.Marshal(storetest.History(t, r.server.Store(), store.Filter{}))))
		return strings.Count(told, `"pairing_done"`) == 2
	})
	if !strings.Contains(told, `was asked to pair the reader \"gate\"`) {
		t.Errorf("the history does not say who asked: %s", told)
	}
	told += string(must.Get(json.Marshal(must.Get(r.server.Store().Tasks(t.Context())))))
	for _, key := range keys {
		if strings.Contains(strings.ToLower(told), key) {
			t.Error("a key has reached the server")
		}
	}
	r.wantNoneOffline("hall", "lab", "safe")
}

func TestTheLiveViewShowsNoSecretAndHoldsNothingUp(t *testing.T) {
	r := start(t, "  doors: [{name: Hall, reader: hall, lock: hall/1, pin: true}, {name: Lab, reader: lab, lock: lab/1, codes: true}]\n")
	code := r.newCode(2, admin.CodeTerms{})
	fitter := must.Get(authz.NewCatalogue([]authz.Role{{Name: "fitter", Permissions: []authz.Permission{
		{Function: authz.Hardware, Operation: authz.Change, Scope: authz.Scope{Everything: true}},
	}}})).Activate(authz.Identity{Person: 3}, []string{"fitter"})
	whole, narrow := r.startTask(r.root, report.Task{Kind: report.WatchDevices}), r.startTask(fitter, report.Task{Kind: report.WatchDevices, Device: "hall"})
	r.awaitTask(whole, "reading_online", "reading_slot_with_key")
	r.awaitTask(narrow, "reading_online")

	r.must(r.hall.Tap(ada))
	// Some keypads send a whole entry as a card.
	r.must(r.hall.Tap("uid:00004711"))
	r.must(r.hall.Type("4711#"))
	r.must(r.lab.Type(code.Digits + "#"))
	r.must(r.lab.Tap(decision.Badge("uid:" + fmt.Sprintf("%08X", must.Get(strconv.Atoi(code.Digits))))))
	r.hall.SetInput(5, true)
	r.lab.SetTamper(true)
	view, _ := r.awaitTask(whole, string(ada), "reading_input_active", "reading_case_opened")
	var said []string
	for _, reading := range view.Result.Readings {
		if text := reading.Message.String(); strings.HasPrefix(text, "typed") || strings.HasPrefix(text, "read ") || reading.Badge != "" {
			said = append(said, text)
		}
	}
	slices.Sort(said)
	if got := slices.Compact(said); len(got) != 4 || !strings.HasPrefix(got[0], "badge "+string(ada)) ||
		!slices.Equal(got[1:], []string{"read a number that may be a PIN or a code", "typed #", "typed a digit"}) {
		t.Errorf("the live view says %q", got)
	}
	if _, text := r.awaitTask(narrow, "reading_badge_hidden", "reading_input_active"); strings.Contains(text, "AAA1") || strings.Contains(text, `"lab"`) {
		t.Errorf("the gateway sent a card's number, or another device: %s", text)
	}
	if text := must.Get(json.Marshal(must.Get(r.tasks().Task(t.Context(), fitter, whole)))); bytes.Contains(text, []byte("AAA1")) {
		t.Errorf("someone who may not see badges reads them in another's view: %s", text)
	}

	must.Get(r.admin.Apply(t.Context(), r.root, admin.BlockBadge(string(ben), "")))
	testenv.Eventually(t, "the block to be confirmed while both views run", func() bool {
		g := must.Get(r.tasks().Gateway(t.Context(), r.root, gatewayName))
		return g.Revision == must.Get(r.server.Store().Revision(t.Context()))
	})
	r.awaitTask(whole, `"state":"running"`)

	var export bytes.Buffer
	r.must(r.admin.ExportPerson(t.Context(), r.root, &export, 1))
	var held struct {
		Readings []report.Reading `json:"live_views"`
	}
	if r.must(json.Unmarshal(export.Bytes(), &held)); len(held.Readings) != 1 {
		t.Errorf("Ada's export has the readings %+v", held.Readings)
	}
	r.must(r.admin.Erase(t.Context(), r.root, 1, ""))
	if kept := must.Get(r.server.Store().Tasks(t.Context())); len(kept) > 0 {
		t.Errorf("an erasure has left %d tasks", len(kept))
	}
}

func TestTheLogAndTheBundleHoldNoSecret(t *testing.T) {
	const password, token = `correct "horse" battery`, "kwjoin1.c2VjcmV0LXRva2Vu"
	r := start(t, pinDoor)
	r.stop()
	section := fmt.Sprintf("\n  join: file:join.txt\n  mqtt: {listen: %q}", testenv.ReservedAddr(t)) + devices
	r.configure(section + pinDoor)
	r.startGateway()
	r.must(os.WriteFile(filepath.Join(r.dir, "join.txt"), []byte(token), 0o600))
	key := strings.TrimSpace(string(must.Get(os.ReadFile(filepath.Join(r.dir, "hall.key")))))
	// Someone pastes each secret where a port belongs, and the log quotes the port.
	for i, secret := range []string{password, token, key} {
		section += fmt.Sprintf("    - {name: pasted%d, driver: rdm6300, port: %q}\n", i, secret)
	}
	r.reloadWith(section + fmt.Sprintf("    - {name: relay, driver: tasmota, topic: relay, password: %q}\n", password) + pinDoor)
	r.must(r.hall.Tap(ada))
	r.must(r.hall.Type("4712#"))
	var log string
	testenv.Eventually(t, "the log to tell of the ports and the duress", func() bool {
		log = strings.Join(must.Get(r.tasks().Do(t.Context(), r.root, gatewayName, report.Task{Kind: report.ReadLog})).Log, "\n")
		return strings.Count(log, "at=pasted") == 3 && strings.Contains(log, "access.duress")
	})

	var bundle bytes.Buffer
	r.must(r.tasks().WriteBundle(t.Context(), r.root, gatewayName, &bundle))
	files := map[string]string{"the log": log}
	for _, f := range must.Get(zip.NewReader(bytes.NewReader(bundle.Bytes()), int64(bundle.Len()))).File {
		files[f.Name] = string(must.Get(io.ReadAll(must.Get(f.Open()))))
	}
	for name, want := range map[string]string{
		"README.txt": "number of a person", "log.txt": "gateway started", "status.json": `"hall"`, "metrics.txt": "keyward_alarms_total",
		"adapters.json": "[", "hardware.yaml": "tasmota",
	} {
		if !strings.Contains(files[name], want) {
			t.Errorf("%s lacks %q: %s", name, want, files[name])
		}
	}
	var credential struct{ Current struct{ Secret string } }
	r.must(json.Unmarshal(must.Get(os.ReadFile(filepath.Join(r.dir, "data/gateway/credential.json"))), &credential))
	for name, text := range files {
		for _, secret := range []string{"horse", token, key, credential.Current.Secret, "AAA1", "Ada"} {
			if strings.Contains(text, secret) {
				t.Errorf("%s holds %q: %s", name, secret, text)
			}
		}
	}
}
