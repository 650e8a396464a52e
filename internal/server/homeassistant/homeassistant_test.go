package homeassistant

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	paho "github.com/eclipse/paho.mqtt.golang"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/server/keystate"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/report"
)

// home hears what Home Assistant would.
type home struct {
	t      *testing.T
	client paho.Client

	mu     sync.Mutex
	latest map[string]string
	// heard has every message, as its topic and payload.
	heard []string
}

func newHome(t *testing.T, broker *testenv.Broker) *home {
	h := &home{t: t, latest: map[string]string{}}
	h.client = paho.NewClient(paho.NewClientOptions().AddBroker(broker.URL).SetUsername("keyward").SetPassword("open").SetAutoReconnect(false))
	must.Do(t, await(t.Context(), h.client.Connect()))
	t.Cleanup(func() { h.client.Disconnect(0) })
	must.Do(t, await(t.Context(), h.client.Subscribe("#", 0, func(_ paho.Client, m paho.Message) {
		h.mu.Lock()
		defer h.mu.Unlock()
		h.latest[m.Topic()], h.heard = string(m.Payload()), append(h.heard, m.Topic()+" "+string(m.Payload()))
	})))
	return h
}

// sees waits for a topic to hold some text or, if that is empty, to be cleared.
func (h *home) sees(topic, text string) (payload string) {
	h.t.Helper()
	testenv.Eventually(h.t, topic+" to have "+text, func() bool {
		h.mu.Lock()
		defer h.mu.Unlock()
		latest, heard := h.latest[topic]
		payload = latest
		return heard && strings.Contains(payload, text) && (text != "" || payload == "")
	})
	return payload
}

// forget returns all that has been heard, and starts afresh.
func (h *home) forget() string {
	h.mu.Lock()
	defer h.mu.Unlock()
	all := strings.Join(h.heard, "\n")
	h.latest, h.heard = map[string]string{}, nil
	return all
}

func (h *home) publish(topic, payload string, retained bool) {
	must.Do(h.t, await(h.t.Context(), h.client.Publish(topic, atLeastOnce, retained, payload)))
}

func remove(t *testing.T, db *store.Store, door decision.DoorID) {
	must.Do(t, db.Edit(t.Context(), "test", func(*decision.Engine, func(decision.Kind) int64) (decision.Change, error) {
		return decision.Change{Delete: []decision.Ref{{Kind: decision.KindDoor, ID: fmt.Sprint(door)}}}, nil
	}))
}

func TestASiteInHomeAssistant(t *testing.T) {
	t.Parallel()
	broker := testenv.Mosquitto(t, testenv.MosquittoOptions{Passwords: map[string]string{"keyward": "open"}})
	database := store.Options{Dir: t.TempDir()}
	db := storetest.Open(t, database)
	storetest.Put(t, db, decision.Policy{
		People: []decision.Person{{ID: 4711, Name: "Ada Teacher"}},
		Doors:  []decision.Door{{ID: 1, Name: "Lab"}, {ID: 2, Name: "Gym"}, {ID: 3, Name: "Shed"}, {ID: 4, Name: "Attic"}},
		Keys:   []decision.Key{{ID: "K/1 +", Label: "Van", Cabinet: "Office", Slot: 1}, {ID: "D-1", OutOfService: "Ada bent it"}},
	})
	gateway, started := storetest.Enroll(t, db, "annex"), time.Now()
	gateway.Confirm(t, report.Status{BindsNames: true, Cabinets: []report.Cabinet{{Name: "Office"}}, Doors: []report.Door{
		{ID: 1, Name: "Lab", Online: true, Open: new(true)}, {ID: 2, Name: "Gym", Unlocked: true},
	}})
	var elapsed atomic.Int64
	start := func(db *store.Store) (p *Publisher, stop func()) {
		settings := config.HomeAssistant{Broker: broker.URL, Username: "keyward", Password: "open", DiscoveryPrefix: "homeassistant"}
		p = must.Get(New(t.Context(), db, &config.Config{HomeAssistant: &settings}, slog.New(slog.DiscardHandler)))
		p.interval, p.now = 30*time.Millisecond, func() time.Time { return started.Add(time.Duration(elapsed.Load())) }
		ctx, cancel := context.WithCancel(t.Context())
		var running sync.WaitGroup
		running.Go(func() { p.Run(ctx) })
		t.Cleanup(running.Wait)
		return p, func() { cancel(); running.Wait() }
	}
	h := newHome(t, broker)
	first, stop := start(db)
	topic, van, desk := first.topics, keyDevices([]keystate.Key{{ID: "K/1 +"}})[0].id, keyDevices([]keystate.Key{{ID: "D-1"}})[0].id
	const unavailable = `{"availability":"offline"}`

	t.Log("discovery and states")
	h.sees(topic.availability(), online)
	h.sees(topic.state("door_1"), `{"availability":"online","unlocked":"OFF","open":"ON",`)
	h.sees(topic.state("door_2"), unavailable)
	h.sees(topic.state(van), `"state":"available"`)
	h.sees(topic.state(desk), `"out_of_service":"ON"`)
	h.sees(topic.config(van), `"name":"K/1 + Van"`)
	h.sees(topic.state("site"), `"alarm":"OFF","open_alarms":0,"latest_alarm":"none","alarms":[]`)
	var lab struct {
		Mode       string `json:"availability_mode"`
		Components map[string]map[string]string
	}
	before := h.sees("homeassistant/device/keyward_"+topic.site+"_door_1/config", `"origin":{"name":"Keyward"`)
	must.Do(t, json.Unmarshal([]byte(before), &lab))
	if lock := lab.Components["unlocked"]; lab.Mode != "all" || lock["platform"] != "binary_sensor" || lock["device_class"] != "lock" || lock["unique_id"] == "" {
		t.Errorf("the door is announced as %s", before)
	}

	t.Log("a loan and alarms, without their people")
	ada := event.Personal{Comment: "Ada did it", Badge: "ADA"}
	gateway.Send(t,
		event.Event{Type: event.KeyTaken, Time: started, Key: "K/1 +", Cabinet: "Office", Slot: 1, Person: 4711, Alarm: true, Reason: "Ada", Personal: ada},
		event.Event{Type: "Ada.was_here", Time: started, Door: "Ada's", Key: "Ada's", Device: "Ada's", Alarm: true},
		event.Event{Type: event.DoorForced, Time: started, Door: "Lab", DoorID: 1, Alarm: true, Personal: ada},
		event.Event{Type: event.AccessDuress, Time: started, Door: "Lab", DoorID: 1, Person: 4711, Alarm: true})
	h.sees(topic.state(van), `"state":"issued"`)
	h.sees(topic.state("site"), `"alarm":"ON","open_alarms":3,"latest_alarm":"door.forced"`)
	h.sees(topic.state("site"), `"door":"Lab"`)

	t.Log("a rename changes nothing but the name, and a deleted door goes")
	storetest.Put(t, db, decision.Policy{Doors: []decision.Door{{ID: 1, Name: "Chemistry"}}})
	h.sees(topic.config("door_1"), strings.Replace(before, `"Lab"`, `"Chemistry"`, 1))
	remove(t, db, 2)
	h.sees(topic.config("door_2"), "")
	h.sees(topic.state("door_2"), "")

	t.Log("a silent gateway")
	elapsed.Store(int64(time.Hour))
	h.sees(topic.state("door_1"), unavailable)
	h.sees(topic.state(van), unavailable)
	h.sees(topic.state(desk), `"availability":"online"`)
	all := h.forget()
	for _, word := range []string{"Ada", "ADA", "person", "holder", "duress", "command"} {
		if strings.Contains(all, word) {
			t.Errorf("%q was published:\n%s", word, all)
		}
	}

	t.Log("Home Assistant restarts")
	h.publish("homeassistant/status", online, false)
	h.sees(topic.config("door_1"), "Chemistry")
	h.sees(topic.state("door_1"), unavailable)

	t.Log("a door is deleted while the server is down")
	stop()
	h.sees(topic.availability(), offline)
	remove(t, db, 3)
	second, _ := start(db)
	h.sees(topic.config("door_3"), "")

	t.Log("another server dies, or loses its database")
	h.sees(topic.availability(), online)
	h.forget()
	h.publish(topic.availability(), offline, true)
	h.sees(topic.availability(), online)
	otherDB := must.Get(store.Open(t.Context(), database))
	third, _ := start(otherDB)
	testenv.Eventually(t, "the other server to connect", third.Connected)
	must.Do(t, otherDB.Close())
	testenv.Eventually(t, "the other server to leave", func() bool { return !third.Connected() })

	t.Log("the broker restarts with nothing")
	broker.Stop(t)
	testenv.Eventually(t, "the loss of the broker", func() bool { return !second.Connected() })
	broker.Start(t)
	h = newHome(t, broker)
	h.sees(topic.config("door_4"), "Attic")
	h.sees(topic.state("door_1"), unavailable)
	h.sees(topic.availability(), online)
}

func TestALargeSiteIsShownUpToTheLimit(t *testing.T) {
	t.Parallel()
	db := storetest.Open(t, store.Options{Dir: t.TempDir()})
	policy := decision.Policy{Doors: []decision.Door{{ID: 1, Name: "Lab"}}}
	for i := range maxRecords + 1 {
		policy.Keys = append(policy.Keys, decision.Key{ID: decision.KeyID(fmt.Sprint("K-", i))})
	}
	storetest.Put(t, db, policy)
	devices, leftOut, err := readDevices(t.Context(), db, time.Now())
	must.Do(t, err)
	if len(devices) != maxRecords+1 || leftOut != 2 || devices[0].id != "door_1" || devices[maxRecords].id != "site" {
		t.Errorf("%d devices are shown, and %d left out", len(devices), leftOut)
	}
}
