package replicate

import (
	"context"
	"encoding/json"
	"net/http"
	"reflect"
	"slices"
	"time"
)

const (
	statusInterval = time.Second
	// minReportGap keeps a flapping contact from costing the server a write each time.
	minReportGap = 100 * time.Millisecond
)

// keepReporting sends the status when it changes, and as a heartbeat. A failure
// needs no note: the poll has the same one.
func (c *Client) keepReporting(ctx context.Context) {
	var sent Report
	var sentAt time.Time
	var retry backoff
	var hardware hardwareReporter
	for ; ctx.Err() == nil; sleep(ctx, statusInterval, c.statusChanged) {
		c.recordAlarms(ctx)
		health := c.Health()
		if !health.Connected {
			sentAt, hardware = time.Time{}, hardwareReporter{}
			continue
		}
		hardware.report(ctx, c)
		r := c.report(health)
		if time.Since(sentAt) < ReportInterval-2*statusInterval && reflect.DeepEqual(r, sent) {
			continue
		}
		if err := c.sendReport(ctx, r); err != nil {
			c.log.Debug("the status was not sent", "error", err)
			retry.wait(ctx, nil)
			continue
		}
		sent, sentAt, retry = r, time.Now(), backoff{}
		sleep(ctx, minReportGap, nil)
	}
}

// report adds the client's own problems to the status, because a problem may keep the
// alarm about it from being uploaded.
func (c *Client) report(health Health) Report {
	r := Report{Status: c.gateway.Status(), Revision: health.Revision, Keeping: health.Keeping, Capability: c.options.Capabilities.Latest()}
	for i, problem := range health.Problems {
		if !slices.Contains(r.Status.Problems, problem) {
			r.Status.Messages = append(r.Status.ProblemMessages(), health.Messages[i])
			r.Status.Problems = append(slices.Clip(r.Status.Problems), problem)
		}
	}
	return r
}

// sendReport adds the backlog, which changes too often to be a reason to send.
func (c *Client) sendReport(ctx context.Context, r Report) error {
	r.Backlog = c.options.Journal.Health().Backlog
	body, err := json.Marshal(r)
	if err != nil {
		return err
	}
	return c.link.Load().tell(ctx, call{method: http.MethodPut, path: "report", body: body})
}
