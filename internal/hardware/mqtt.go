package hardware

import (
	"context"
	"fmt"
	"time"

	"github.com/keyward-project/keyward/internal/broker"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/mqttlink"
)

// brokerRetry is the wait before another try at starting the broker, whose
// address may not exist yet while the machine boots.
const brokerRetry = 2 * time.Second

func (s *Set) runMQTT(ctx context.Context, units []*unit) {
	for {
		err := s.serveMQTT(ctx, units)
		if ctx.Err() != nil {
			return
		}
		for _, u := range units {
			u.reporter.Offline(err)
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(brokerRetry):
		}
	}
}

// serveMQTT returns why the link cannot be set up, or runs it until ctx ends.
func (s *Set) serveMQTT(ctx context.Context, units []*unit) error {
	c, m := s.options.Config, s.options.Config.Gateway.MQTT
	password, err := c.Reveal("gateway.mqtt.password", m.Password)
	if err != nil {
		return err
	}
	way := mqttlink.Options{
		Broker: m.Broker, Username: m.Username, Password: password,
		CAFile: m.CAFile, CertFile: m.CertFile, KeyFile: m.KeyFile,
	}
	if m.Broker == "" {
		embedded, err := s.startBroker(ctx, units)
		if err != nil {
			return err
		}
		defer embedded.Close()
		way = embedded.Link()
	}
	link, err := mqttlink.New(way)
	if err != nil {
		return err
	}
	s.start(units, device.Env{MQTT: link})
	link.Run(ctx)
	<-ctx.Done()
	return nil
}

func (s *Set) startBroker(ctx context.Context, units []*unit) (*broker.Broker, error) {
	c, m := s.options.Config, s.options.Config.Gateway.MQTT
	o := broker.Options{Listen: m.Listen, TLSCert: m.TLSCert, TLSKey: m.TLSKey, Dir: c.GatewayDir(), Log: s.options.Log}
	for _, u := range units {
		password, err := c.Reveal(fmt.Sprintf("password of device %q", u.Name), u.Password)
		if err != nil {
			return nil, err
		}
		o.Devices = append(o.Devices, broker.Device{Name: u.Name, Password: password, Topics: *u.is.Topics})
	}
	return broker.Start(ctx, o)
}
