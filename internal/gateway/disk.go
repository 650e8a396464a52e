package gateway

import (
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/sync/event"
)

// diskHealth makes the gateway refuse badges for as long as it cannot record them.
func (g *Gateway) diskHealth(fault error, dropped int) {
	g.runTurn(func(t *turn) {
		if t.diskFault = fault; fault != nil {
			// This alarm cannot reach the disk yet. Status and metrics show it now.
			t.log.Error("badges are refused until the disk works again", "error", fault)
			why := reason.New("disk_fault", reason.Text("cause", fault.Error()))
			t.record(event.Event{Type: event.JournalFailed, Code: codeJournalFailed, Message: why, Alarm: true})
			return
		}
		e := event.Event{Type: event.JournalRecovered, Code: "recovered", Message: reason.New("journal_recovered")}
		if dropped > 0 {
			e.Message, e.Alarm = reason.New("journal_recovered_with_loss", reason.Number("count", dropped)), true
		}
		t.record(e)
	})
}

// saved logs what an administrator at the console would want to see. It leaves
// out people and badges, which could not be erased from a log.
func (g *Gateway) saved(events []event.Event) {
	for _, e := range events {
		if e.Alarm || e.Type == event.DeviceOffline {
			g.log.Warn(string(e.Type), "at", place(e), "reason", e.Reason)
		} else if e.Type == event.DeviceOnline || e.Type == event.JournalRecovered {
			g.log.Info(string(e.Type), "at", place(e))
		}
		if g.options.Saved != nil {
			g.options.Saved(e)
		}
	}
}

func place(e event.Event) string {
	for _, name := range []string{e.Door, e.Cabinet, e.Device} {
		if name != "" {
			return name
		}
	}
	return "gateway"
}
