package replicate

import (
	"context"
	"encoding/json"
	"net/http"
	"reflect"
	"time"
)

// lastHardware returns the stamp of the last version that the gateway was given, or nil
// if it takes no hardware. One that it refused is given again after a restart.
func (p *poller) lastHardware() *string {
	if taker, ok := p.gateway.(HardwareTaker); ok && p.hardware == nil {
		p.hardware = new(taker.HardwareState().Stamp)
	}
	return p.hardware
}

func (p *poller) receiveHardware(offer *HardwareOffer) {
	if taker, ok := p.gateway.(HardwareTaker); ok && offer != nil {
		taker.SetHardware(*offer)
		p.hardware = &offer.Stamp
	}
}

// HardwareChanged has [HardwareTaker.HardwareState] sent now rather than within a second.
func (c *Client) HardwareChanged() { c.sendStatusNow() }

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
