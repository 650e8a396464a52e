package replicate

import (
	"cmp"
	"context"
	"encoding/json"
	"net/http"
	"reflect"
	"time"
)

// hardwareAnswered returns the stamp of the last version that the gateway took or
// refused, or nil if it takes no hardware.
func (c *Client) hardwareAnswered() *string {
	taker, ok := c.gateway.(HardwareTaker)
	if !ok {
		return nil
	}
	state := taker.HardwareState()
	return new(cmp.Or(state.Refused, state.Stamp))
}

func (c *Client) receiveHardware(ctx context.Context, offer *HardwareOffer) {
	if taker, ok := c.gateway.(HardwareTaker); ok && offer != nil {
		taker.SetHardware(ctx, *offer)
		c.sendStatusNow()
	}
}

// hardwareReporter sends the state of the hardware once for each connection, and when
// it changes. It is too large for every report. The zero value has sent nothing.
type hardwareReporter struct {
	sent HardwareState
	over *link
	// failed is when it last failed, as it always does with a server of the first release.
	failed time.Time
}

func (r *hardwareReporter) report(ctx context.Context, c *Client) {
	taker, ok := c.gateway.(HardwareTaker)
	if !ok {
		return
	}
	state, l := taker.HardwareState(), c.link.Load()
	if l == r.over && reflect.DeepEqual(state, r.sent) && (r.failed.IsZero() || time.Since(r.failed) < ReportInterval) {
		return
	}
	body, err := json.Marshal(state)
	if err == nil {
		err = l.tell(ctx, call{method: http.MethodPut, path: "hardware", body: body})
	}
	if *r = (hardwareReporter{sent: state, over: l}); err != nil {
		c.log.Debug("the state of the hardware was not sent", "error", err)
		r.failed = time.Now()
	}
}
