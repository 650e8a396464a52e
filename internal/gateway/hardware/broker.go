package hardware

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/device/broker"
	"github.com/keyward-project/keyward/internal/device/mqttlink"
)

// brokerRetry is the wait before another try at starting the broker, whose
// address may not exist yet while the machine boots.
const brokerRetry = 2 * time.Second

// sharedBroker is the broker of all MQTT devices. The embedded one starts when
// the first device needs it.
type sharedBroker struct {
	log *slog.Logger

	mu       sync.Mutex // guards the fields below
	config   *config.Config
	embedded *broker.Broker
	// failure is why it did not start when last tried.
	failure error
	tried   time.Time
}

// linkFor returns how the driver of d reaches the broker.
func (b *sharedBroker) linkFor(ctx context.Context, d config.Device) (mqttlink.Options, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	m := b.config.Gateway.MQTT
	if m.Broker != "" {
		password, err := b.config.Reveal("gateway.mqtt.password", m.Password)
		return mqttlink.Options{
			Broker: m.Broker, Username: m.Username, Password: password,
			CAFile: m.CAFile, CertFile: m.CertFile, KeyFile: m.KeyFile,
		}, err
	}
	if _, err := passwordOf(b.config, d); err != nil {
		return mqttlink.Options{}, err
	}
	// Each device reports its own password's fault, and one mended since counts from now.
	devices, _ := accounts(b.config)
	if b.embedded != nil {
		return b.embedded.Link(), b.embedded.SetDevices(devices)
	}
	if b.failure == nil || time.Since(b.tried) >= brokerRetry {
		o := broker.Options{Listen: m.Listen, TLSCert: m.TLSCert, TLSKey: m.TLSKey, Devices: devices, Dir: b.config.GatewayDir(), Log: b.log}
		b.embedded, b.failure = broker.Start(ctx, o)
		b.tried = time.Now()
	}
	if b.failure != nil {
		return mqttlink.Options{}, b.failure
	}
	return b.embedded.Link(), nil
}

func (b *sharedBroker) reconfigure(c *config.Config) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	devices, err := accounts(c)
	if err == nil && b.embedded != nil {
		err = b.embedded.SetDevices(devices)
	}
	if err == nil {
		b.config = c
	}
	return err
}

func (b *sharedBroker) close() {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.embedded != nil {
		b.embedded.Close()
	}
}

// accounts returns the embedded broker's devices. One whose password cannot be
// read gets a password that nobody knows, so that its topics stay closed.
func accounts(c *config.Config) (devices []broker.Device, faults error) {
	for _, d := range c.Gateway.Devices {
		if topics := d.Settings.Describe().Topics; topics != nil {
			password, err := passwordOf(c, d)
			if err != nil {
				password = rand.Text()
			}
			// A replaced gateway lacks those that the server names, and must start the other devices.
			if !c.IsInSecretsDir(d.Password) {
				faults = errors.Join(faults, err)
			}
			devices = append(devices, broker.Device{Name: d.Name, Password: password, Topics: *topics})
		}
	}
	return devices, faults
}

func passwordOf(c *config.Config, d config.Device) (string, error) {
	return c.Reveal(fmt.Sprintf("password of device %q", d.Name), d.Password)
}
