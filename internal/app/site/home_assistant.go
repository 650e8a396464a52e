package site

import (
	"context"

	"github.com/keyward-project/keyward/internal/server"
	"github.com/keyward-project/keyward/internal/server/homeassistant"
)

// addHomeAssistant has a server publish to Home Assistant, if that is configured.
func addHomeAssistant(ctx context.Context, o Options, s *server.Server) (err error) {
	var publisher *homeassistant.Publisher
	if o.Config.HomeAssistant != nil {
		if publisher, err = homeassistant.New(ctx, s.Store(), o.Config, o.Log); err != nil {
			return err
		}
		s.Go(publisher.Run)
	}
	return addGauge(s, "home_assistant_connected", "Whether this server is publishing to Home Assistant's broker.", func() float64 {
		if publisher != nil && publisher.Connected() {
			return 1
		}
		return 0
	})
}
