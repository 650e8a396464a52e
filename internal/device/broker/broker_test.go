package broker_test

import (
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/keyward-project/keyward/internal/device/broker"
	"github.com/keyward-project/keyward/internal/device/broker/brokertest"
	"github.com/keyward-project/keyward/internal/device/mqttlink"
	"github.com/keyward-project/keyward/internal/testenv"
)

func start(t *testing.T, o broker.Options) *broker.Broker {
	t.Helper()
	o.Listen = "127.0.0.1:0"
	b, err := broker.Start(t.Context(), o)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(b.Close)
	return b
}

func as(b *broker.Broker, name, password string) mqttlink.Options {
	return mqttlink.Options{Broker: "tcp://" + b.Addr(), Username: name, Password: password}
}

func door(name, password string) broker.Device {
	return broker.Device{Name: name, Password: password, Topics: mqttlink.Topics{
		Publishes:  []string{"/v1.0/" + name + "/up/#"},
		Subscribes: []string{"/v1.0/" + name + "/cmd"},
	}}
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Fatalf("got error %v, want one with %q", err, text)
	}
}

// carries checks that a message gets from a device to the gateway.
func carries(t *testing.T, b *broker.Broker, device mqttlink.Options) {
	t.Helper()
	gateway := brokertest.Connect(t, b.Link(), "door")
	brokertest.Connect(t, device).Say("door", "badge")
	gateway.Await("badge")
}

func TestCheck(t *testing.T) {
	open := []broker.Device{door("gym", "secret"), door("lab", "")}
	for name, c := range map[string]struct {
		options broker.Options
		want    string
	}{
		"loopback needs no password":  {broker.Options{Listen: "127.0.0.1:1883", Devices: open}, ""},
		"nor does localhost":          {broker.Options{Listen: "localhost:1883", Devices: open}, ""},
		"nor IPv6 loopback":           {broker.Options{Listen: "[::1]:1883", Devices: open}, ""},
		"every address does":          {broker.Options{Listen: ":1883", Devices: open}, `device "lab" needs a password`},
		"a host's name does":          {broker.Options{Listen: "pi.example:1883", Devices: open}, `device "lab" needs a password`},
		"every device has one":        {broker.Options{Listen: "0.0.0.0:1883", Devices: open[:1]}, ""},
		"no port":                     {broker.Options{Listen: "127.0.0.1"}, "listen: "},
		"a port out of range":         {broker.Options{Listen: "127.0.0.1:70000"}, "listen: "},
		"a certificate without a key": {broker.Options{Listen: "127.0.0.1:1883", TLSCert: "c"}, "add tls_key"},
		"a key without a certificate": {broker.Options{Listen: "127.0.0.1:1883", TLSKey: "k"}, "add tls_cert"},
	} {
		t.Run(name, func(t *testing.T) {
			if err := c.options.Check(); c.want != "" {
				wantError(t, err, c.want)
			} else if err != nil {
				t.Fatal(err)
			}
		})
	}
}

func TestADeviceIsConfinedToItsOwnTopics(t *testing.T) {
	t.Parallel()
	b := start(t, broker.Options{Devices: []broker.Device{door("gym", "one"), door("lab", "two"), door("shed", "")}})
	for name, o := range map[string]mqttlink.Options{"gym": as(b, "gym", "one"), "shed": as(b, "", "")} {
		t.Run(name, func(t *testing.T) {
			gateway := brokertest.Connect(t, b.Link(), "/v1.0/#")
			will := &mqttlink.Message{Topic: "/v1.0/lab/up/will", Payload: []byte("forged will"), Retained: true}
			device := brokertest.Dial(t, o, mqttlink.Client{Filters: []string{"/v1.0/" + name + "/cmd"}, Will: will})
			device.AwaitUp()
			device.Say("/v1.0/lab/up/badge", "forged badge")
			device.Say("/v1.0/lab/cmd", "forged unlock")
			device.Say("/v1.0/"+name+"/cmd", "forged unlock of its own door")
			device.Say("/v1.0/"+name+"/up", "badge")
			gateway.Await("badge")
			gateway.Say("/v1.0/"+name+"/cmd", "unlock")
			device.Await("unlock")
			device.Stop()

			for _, filter := range []string{"#", "/v1.0/lab/cmd", "/v1.0/+/cmd", "/v1.0/lab/up/#"} {
				spy := brokertest.Dial(t, o, mqttlink.Client{Filters: []string{filter}})
				wantError(t, spy.AwaitDown(), "refused")
				spy.Stop()
			}
			if got := gateway.Await("unlock"); len(got) != 2 {
				t.Errorf("the gateway got %v, want the badge and the unlock alone", got)
			}
		})
	}
}

func TestAWrongPasswordIsRefusedAndNotLogged(t *testing.T) {
	t.Parallel()
	logFile, err := os.Create(filepath.Join(t.TempDir(), "log"))
	if err != nil {
		t.Fatal(err)
	}
	defer logFile.Close()
	b := start(t, broker.Options{Devices: []broker.Device{door("gym", "s3cret")}, Log: slog.New(slog.NewTextHandler(logFile, nil))})
	for _, o := range []mqttlink.Options{as(b, "gym", "s3cret!"), as(b, "gym", ""), as(b, b.Link().Username, "s3cret")} {
		client := brokertest.Dial(t, o, mqttlink.Client{})
		wantError(t, client.AwaitDown(), "not authorised")
		client.Stop()
	}
	log, _ := os.ReadFile(logFile.Name())
	if !strings.Contains(string(log), `wrong password" device=gym`) || strings.Contains(string(log), "s3cret") {
		t.Errorf("the log should name the device and no password:\n%s", log)
	}
}

func TestTLSWithARenewedCertificate(t *testing.T) {
	t.Parallel()
	old, renewed := testenv.NewCertificate(t), testenv.NewCertificate(t)
	b := start(t, broker.Options{TLSCert: old.CertFile, TLSKey: old.KeyFile})
	carries(t, b, mqttlink.Options{Broker: "tls://" + b.Addr(), CAFile: old.CertFile})
	wantError(t, brokertest.Dial(t, as(b, "", ""), mqttlink.Client{}).AwaitDown(), "MQTT broker")

	for from, to := range map[string]string{renewed.CertFile: old.CertFile, renewed.KeyFile: old.KeyFile} {
		if err := os.Rename(from, to); err != nil {
			t.Fatal(err)
		}
	}
	carries(t, b, mqttlink.Options{Broker: "tls://" + b.Addr(), CAFile: old.CertFile})
}

func TestStartSaysWhatIsWrong(t *testing.T) {
	t.Parallel()
	_, err := broker.Start(t.Context(), broker.Options{Listen: start(t, broker.Options{}).Addr()})
	wantError(t, err, "change mqtt.listen")
	missing := filepath.Join(t.TempDir(), "missing.pem")
	_, err = broker.Start(t.Context(), broker.Options{Listen: "127.0.0.1:0", TLSCert: missing, TLSKey: missing})
	wantError(t, err, "missing.pem")
}

func TestADamagedFolderDoesNotStopIt(t *testing.T) {
	t.Parallel()
	for name, file := range map[string]string{
		"the data folder cannot be written": "data",
		"a file is in the folder's place":   "data/broker",
		"a stream is corrupt":               "data/broker/jetstream/$G/streams/$MQTT_sess/meta.inf",
	} {
		t.Run(name, func(t *testing.T) {
			root := t.TempDir()
			path := filepath.Join(root, file)
			if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
				t.Fatal(err)
			}
			if err := os.WriteFile(path, []byte("\x00garbage"), 0o600); err != nil {
				t.Fatal(err)
			}
			b := start(t, broker.Options{Dir: filepath.Join(root, "data")})
			carries(t, b, as(b, "", ""))
		})
	}
}

func TestAFullStoreStopsNoDoorAndWritesNoFile(t *testing.T) {
	t.Parallel()
	const sent = 600 // of 8 KB, over twice what is kept
	dir := t.TempDir()
	b := start(t, broker.Options{Dir: dir})
	hog := brokertest.Connect(t, as(b, "", ""), "done")
	for i := range sent {
		m := mqttlink.Message{Topic: fmt.Sprint("hog/", i), Payload: make([]byte, mqttlink.MaxPayload), Retained: true}
		if err := hog.Send(t.Context(), m); err != nil {
			t.Fatal(err)
		}
		if i%20 == 0 { // keep in step with a slow machine
			hog.Say("done", m.Topic)
			hog.Await(m.Topic)
		}
	}
	carries(t, b, as(b, "", ""))

	late := brokertest.Connect(t, as(b, "", ""), "hog/0", "hog/500", "done")
	late.Say("done", "end")
	if got := late.Await("end"); len(got) != 2 || got[0].Topic != "hog/0" {
		t.Errorf("got %d messages, want only the first retained one kept", len(got))
	}
	err := filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			t.Errorf("the broker wrote %s", path)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
}

func TestChangingDevicesCutsOffOnlyThoseThatChanged(t *testing.T) {
	t.Parallel()
	b := start(t, broker.Options{Devices: []broker.Device{door("gym", "one"), door("lab", "leaked")}})
	gateway := brokertest.Connect(t, b.Link(), "/v1.0/#")
	var cut atomic.Bool
	link := brokertest.NewLink(t, as(b, "gym", "one"))
	gym := link.Attach(mqttlink.Client{Down: func(error) { cut.Store(true) }})
	brokertest.Go(t, link.Run)
	say := func(payload string) bool { return gym.Publish(t.Context(), "/v1.0/gym/up", []byte(payload)) == nil }
	testenv.Eventually(t, "the gym to connect", func() bool { return say("before") })
	gateway.Await("before")
	lab := brokertest.Connect(t, as(b, "lab", "leaked"))

	if err := b.SetDevices([]broker.Device{door("gym", "one"), door("lab", "new"), door("shed", "three")}); err != nil {
		t.Fatal(err)
	}
	_ = lab.AwaitDown()
	brokertest.Connect(t, as(b, "shed", "three")).Say("/v1.0/shed/up", "from the shed")
	gateway.Await("from the shed")
	say("after")
	gateway.Await("after")
	if cut.Load() {
		t.Error("the gym was cut off")
	}
}
