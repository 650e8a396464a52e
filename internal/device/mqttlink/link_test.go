package mqttlink_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/keyward-project/keyward/internal/device/broker/brokertest"
	"github.com/keyward-project/keyward/internal/device/mqttlink"
	"github.com/keyward-project/keyward/internal/testenv"
)

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if (err == nil) != (text == "") || !strings.Contains(fmt.Sprint(err), text) || strings.Contains(fmt.Sprint(err), "s3cret") {
		t.Errorf("got error %v, want %q and no password", err, text)
	}
}

func TestOptions(t *testing.T) {
	for o, want := range map[mqttlink.Options]string{
		{Broker: "tcp://host:1883"}:             "",
		{Broker: "mqtts://[::1]", CAFile: "ca"}: "",
		{}:                                      "broker: not a broker's address",
		{Broker: "host:1883"}:                   "like tcp://host:1883",
		{Broker: "http://host"}:                 "like tcp://host:1883",
		{Broker: "tcp://host/doors"}:            "like tcp://host:1883",
		{Broker: "tcp://host:70000"}:            "from 1 to 65535",
		{Broker: "tcp://me:s3cret@host"}:        "move them to username",
		{Broker: "tcp://me:s3cret%@host"}:       "not a broker's address",
		{Broker: "tcp://h", Password: "s3cret"}: "add username",
		{Broker: "tcp://h", CAFile: "ca"}:       "not encrypted",
		{Broker: "tls://h", CertFile: "c"}:      "add key_file",
		{Broker: "tls://h", KeyFile: "k"}:       "add cert_file",
	} {
		wantError(t, o.Check(), want)
	}
}

func TestCheckTopic(t *testing.T) {
	for topic, want := range map[string]string{
		"doors/gym-1.a_b": "", "/rfid": "", "türen": "",
		"": "missing", "/": "empty level", "a/": "empty level", "a//b": "empty level", "$SYS": "starts with $",
		"a/+": "'+'", "#": "'#'", "a/*": "'*'", "a/>": "'>'", "a b": "' '", "a\n": `'\n'`, "a\xff": "holds",
		strings.Repeat("a", 129): "longer than",
	} {
		wantError(t, mqttlink.CheckTopic(topic), want)
	}
}

func TestNothingIsQueuedWhileTheBrokerIsAway(t *testing.T) {
	t.Parallel()
	brokertest.Each(t, func(t *testing.T, b *brokertest.Broker) {
		b.Stop(t)
		client := brokertest.Dial(t, b.Options, mqttlink.Client{Filters: []string{"door"}})
		for _, outage := range []string{"at the start", "later"} {
			wantError(t, client.AwaitDown(), "MQTT broker tcp://127.0.0.1:")
			if err := client.Publish(t.Context(), "door", []byte("late")); !errors.Is(err, mqttlink.ErrDown) {
				t.Errorf("%s: got %v, want %v", outage, err, mqttlink.ErrDown)
			}
			b.Start(t)
			client.AwaitUp()
			client.Say("door", outage)
			client.Await(outage)
			b.Stop(t)
		}
		if got := client.Messages(); len(got) != 2 {
			t.Errorf("got %v, want only the two sent in time", got)
		}
	})
}

func TestOnlyAReplayIsMarkedRetained(t *testing.T) {
	t.Parallel()
	brokertest.Each(t, func(t *testing.T, b *brokertest.Broker) {
		early := brokertest.Connect(t, b.Options, "door")
		brokertest.Retain(t, b.Options, "door", "badge")
		late := brokertest.Connect(t, b.Options, "door")
		if early.Await("badge")[0].Retained || !late.Await("badge")[0].Retained {
			t.Errorf("the early client got %v, and the late one %v", early.Messages(), late.Messages())
		}
	})
}

func TestACancelledOrHugeMessageIsNotSent(t *testing.T) {
	t.Parallel()
	client := brokertest.Connect(t, brokertest.Embedded(t).Options, "door")
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	wantError(t, client.Publish(cancelled, "door", nil), "canceled")
	wantError(t, client.Publish(t.Context(), "door", make([]byte, mqttlink.MaxPayload+1)), "too large")
	client.Say("door", "end")
	if got := client.Await("end"); len(got) != 1 {
		t.Errorf("got %v, want the last alone", got)
	}
}

func TestAStalledBrokerFailsTheMessageAndIsReconnected(t *testing.T) {
	t.Parallel()
	wire := brokertest.NewWire(t, brokertest.Mosquitto(t).Options)
	client := brokertest.Connect(t, wire.Options, "door")
	resume := wire.Stall()
	var err error
	for err == nil { // until the socket's buffers are full
		err = client.Publish(t.Context(), "filler", make([]byte, mqttlink.MaxPayload))
	}
	if !errors.Is(err, mqttlink.ErrDown) {
		t.Errorf("got %v, want %v", err, mqttlink.ErrDown)
	}
	wantError(t, client.AwaitDown(), "MQTT broker")
	resume()
	client.AwaitUp()
	client.Say("door", "back")
	client.Await("back")
}

func TestAFloodingDeviceStarvesNoOther(t *testing.T) {
	t.Parallel()
	brokertest.Each(t, func(t *testing.T, b *brokertest.Broker) {
		var up, heard atomic.Int32
		var flooded atomic.Bool
		release := make(chan struct{})
		link := brokertest.NewLink(t, b.Options)
		link.Attach(mqttlink.Client{
			Filters: []string{"noisy"},
			Up:      func(context.Context) { up.Add(1) },
			Dropped: func(cause error) { flooded.Store(errors.Is(cause, mqttlink.ErrFlood)) },
			Receive: func(ctx context.Context, _ mqttlink.Message) {
				select {
				case <-release:
				case <-ctx.Done():
				}
			},
		})
		link.Attach(mqttlink.Client{
			Filters: []string{"quiet"},
			Up:      func(context.Context) { up.Add(1) },
			Receive: func(context.Context, mqttlink.Message) { heard.Add(1) },
		})
		brokertest.Go(t, link.Run)
		testenv.Eventually(t, "both connections", func() bool { return up.Load() >= 2 })

		sender := brokertest.Connect(t, b.Options)
		for round := range int32(10) {
			for range 200 {
				sender.Say("noisy", "badge")
			}
			sender.Say("quiet", "badge")
			testenv.Eventually(t, "the quiet device's badge", func() bool { return heard.Load() > round })
		}
		close(release)
		testenv.Eventually(t, "the flood to be counted", flooded.Load)
	})
}

func TestAHugeMessageCostsOnlyItsOwnDevice(t *testing.T) {
	t.Parallel()
	b := brokertest.Mosquitto(t)
	noisy, quiet := brokertest.Connect(t, b.Options, "noisy"), brokertest.Connect(t, b.Options, "quiet")
	brokertest.SayAnySize(t, b.Options, "noisy", strings.Repeat("x", mqttlink.MaxPayload+1))
	testenv.Eventually(t, "the message to be dropped", func() bool { return slices.Contains(noisy.Dropped(), mqttlink.ErrTooLarge) })
	brokertest.SayAnySize(t, b.Options, "noisy", strings.Repeat("x", 1<<20))
	quiet.Say("quiet", "badge")
	quiet.Await("badge")
	if got := noisy.Messages(); len(got) != 0 {
		t.Errorf("%d huge messages were passed on", len(got))
	}
}

func TestAnOutsideBrokerWithTLSAndPasswords(t *testing.T) {
	t.Parallel()
	cert, other := testenv.NewCertificate(t), testenv.NewCertificate(t)
	b := testenv.Mosquitto(t, testenv.MosquittoOptions{Passwords: map[string]string{"keyward": "s3cret"}, TLS: cert, Mutual: true})
	for name, c := range map[string]struct {
		change func(*mqttlink.Options)
		want   string
	}{
		"all is right":            {func(*mqttlink.Options) {}, ""},
		"a wrong password":        {func(o *mqttlink.Options) { o.Password += "!" }, "check username and password"},
		"no password":             {func(o *mqttlink.Options) { o.Username, o.Password = "", "" }, "check username and password"},
		"another authority":       {func(o *mqttlink.Options) { o.CAFile = other.CertFile }, "check ca_file"},
		"the system's":            {func(o *mqttlink.Options) { o.CAFile = "" }, "check ca_file"},
		"a missing ca_file":       {func(o *mqttlink.Options) { o.CAFile += ".gone" }, "ca_file: open"},
		"a key as ca_file":        {func(o *mqttlink.Options) { o.CAFile = cert.KeyFile }, "no PEM certificate"},
		"the wrong key":           {func(o *mqttlink.Options) { o.KeyFile = other.KeyFile }, "cert_file and key_file"},
		"no client's certificate": {func(o *mqttlink.Options) { o.CertFile, o.KeyFile = "", "" }, "MQTT broker tls://"},
	} {
		t.Run(name, func(t *testing.T) {
			o := mqttlink.Options{
				Broker: b.URL, Username: "keyward", Password: "s3cret",
				CAFile: cert.CertFile, CertFile: cert.CertFile, KeyFile: cert.KeyFile,
			}
			c.change(&o)
			client := brokertest.Dial(t, o, mqttlink.Client{Filters: []string{"door"}})
			if c.want != "" {
				wantError(t, client.AwaitDown(), c.want)
				return
			}
			client.AwaitUp()
			client.Say("door", "badge")
			client.Await("badge")
		})
	}
}
