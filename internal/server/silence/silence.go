// Package silence raises an alarm for a gateway or device that stays offline, and
// records a notice when it is back. It goes by the reports that every release of
// the gateway sends.
//
// A server counts only the silence that it has watched itself, on its monotonic
// clock. So neither its own downtime, nor an outage of the database, nor a clock
// that is set raises an alarm. Any number of servers may watch: a row for each
// silence makes its alarm and its notice happen once.
package silence

import (
	"context"
	"database/sql"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/replicate"
	"github.com/keyward-project/keyward/sync/report"
)

const (
	// CheckEvery is how often to call [Watcher.Check].
	CheckEvery = 2 * time.Second
	// maxPause is the longest time between two checks that counts as watched.
	maxPause = 15 * time.Second
	// steadyTime is how long a device must answer to be back. It is no less than
	// maxPause, so that every server that is watching has seen it answer.
	steadyTime = maxPause
	// reportDue is how long a report vouches for the state of its devices.
	reportDue = replicate.ReportInterval + 10*time.Second

	// maxName and maxCause keep what one gateway reports from making an event that
	// cannot be stored, which would stop the alarms of all.
	maxName, maxCause = 256, 300
)

// errPaused means that the database kept a check waiting, and so perhaps the gateways too.
var errPaused = errors.New("the database was slow to answer")

//go:embed migrations/*.sql
var migrations embed.FS

// Watcher watches the gateways of one database. It is for one goroutine.
type Watcher struct {
	db    *store.Store
	limit time.Duration
	now   func() time.Time

	checked  time.Time
	gateways map[string]gatewayTimer
}

// gatewayTimer measures for how long a gateway has sent nothing.
type gatewayTimer struct {
	contact, enrolled time.Time
	quiet             time.Duration
	devices           map[string]deviceTimer
}

// deviceTimer measures for how long a device is known to have been in its state.
type deviceTimer struct {
	online bool
	lasted time.Duration
}

// subject is a gateway or, with a device's name, one of its devices.
type subject struct{ gateway, device string }

// change starts or ends a silence. One that no longer matters ends without an event.
type change struct {
	subject
	silent bool
	event  event.Event
	// contact is that of the report on which the change rests.
	contact time.Time
}

// Open returns a watcher that raises its alarms after a silence of limit.
func Open(ctx context.Context, db *store.Store, limit time.Duration) (*Watcher, error) {
	files, err := fs.Sub(migrations, "migrations")
	if err != nil {
		return nil, err
	}
	return &Watcher{db: db, limit: limit, now: time.Now}, db.Migrate(ctx, "silence", files)
}

// Check records the alarms and notices that are due.
func (w *Watcher) Check(ctx context.Context) error {
	err := w.check(ctx)
	if err != nil {
		w.gateways = nil // reports could not be stored either
	}
	return err
}

func (w *Watcher) check(ctx context.Context) error {
	// In this order, no silence is newer than the report that it is compared with.
	silences, err := w.silences(ctx)
	if err != nil {
		return err
	}
	gateways, err := w.db.Gateways(ctx)
	if err != nil {
		return err
	}
	w.advanceTimers(gateways)
	var changes []change
	for _, g := range gateways {
		for _, c := range w.changesOf(g, silences) {
			c.contact = g.Contact
			changes = append(changes, c)
		}
	}
	if len(changes) == 0 {
		return nil
	}
	return w.db.Update(ctx, func(tx *store.Tx) error { return w.record(ctx, tx, changes) })
}

// silences returns the last contact before each alarm.
func (w *Watcher) silences(ctx context.Context) (map[subject]int64, error) {
	silences := map[subject]int64{}
	return silences, store.Each(ctx, w.db.DB(), func(rows *sql.Rows) error {
		var s subject
		var contact int64
		err := rows.Scan(&s.gateway, &s.device, &contact)
		silences[s] = contact
		return err
	}, `SELECT gateway, device, contact FROM silences`)
}

func (w *Watcher) advanceTimers(gateways []store.Gateway) {
	now, before := w.now(), w.gateways
	elapsed := now.Sub(w.checked)
	if elapsed > maxPause {
		before = nil
	}
	w.checked, w.gateways = now, make(map[string]gatewayTimer, len(gateways))
	for _, g := range gateways {
		old := before[g.Name]
		timer := gatewayTimer{contact: g.Contact, enrolled: g.Enrolled, devices: map[string]deviceTimer{}}
		if old.enrolled.Equal(g.Enrolled) && old.contact.Equal(g.Contact) {
			timer.quiet = old.quiet + elapsed
		}
		for _, d := range g.Status.Devices {
			device, known := old.devices[d.Name]
			if !known || device.online != d.Online {
				device = deviceTimer{online: d.Online}
			} else if timer.quiet < reportDue && old.quiet < reportDue {
				device.lasted += elapsed
			}
			timer.devices[d.Name] = device
		}
		w.gateways[g.Name] = timer
	}
}

func (w *Watcher) changesOf(g store.Gateway, silences map[subject]int64) (changes []change) {
	timer := w.gateways[g.Name]
	for s := range silences {
		if _, wired := timer.devices[s.device]; s.gateway == g.Name && (!g.Active() || s.device != "" && !wired) {
			changes = append(changes, change{subject: s})
		}
	}
	if !g.Active() {
		return changes
	}
	switch contact, silent := silences[subject{gateway: g.Name}]; {
	case !silent && timer.quiet >= w.limit:
		changes = append(changes, w.gatewaySilent(g.Name))
	case silent && contact != g.Contact.UnixMicro():
		changes = append(changes, gatewayBack(g.Name))
	}
	if timer.quiet >= reportDue {
		return changes
	}
	for _, d := range g.Status.Devices {
		if d.Name == "" || len(d.Name) > maxName || strings.ContainsRune(d.Name, 0) {
			continue
		}
		_, silent := silences[subject{g.Name, d.Name}]
		switch lasted := timer.devices[d.Name].lasted; {
		case !silent && !d.Online && lasted >= w.limit:
			changes = append(changes, w.deviceSilent(g.Name, d))
		case silent && d.Online && lasted >= steadyTime:
			changes = append(changes, deviceBack(g.Name, d))
		}
	}
	return changes
}

// record leaves out a change whose gateway has reported meanwhile, or that another server has made.
func (w *Watcher) record(ctx context.Context, tx *store.Tx, changes []change) error {
	gateways, err := tx.Gateways(ctx)
	if err != nil {
		return err
	}
	if w.now().Sub(w.checked) > maxPause {
		return errPaused
	}
	for _, c := range changes {
		if !slices.ContainsFunc(gateways, func(g store.Gateway) bool { return g.Name == c.gateway && g.Contact.Equal(c.contact) }) {
			continue
		}
		var result sql.Result
		if c.silent {
			result, err = tx.ExecContext(ctx, `INSERT INTO silences (gateway, device, contact) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING`,
				c.gateway, c.device, c.contact.UnixMicro())
		} else {
			result, err = tx.ExecContext(ctx, `DELETE FROM silences WHERE gateway = $1 AND device = $2`, c.gateway, c.device)
		}
		if err != nil {
			return err
		}
		if changed, _ := result.RowsAffected(); changed > 0 && c.event.Type != "" { // both drivers can count
			c.event.Subject, c.event.Device, c.event.Alarm = "gateway:"+c.gateway, c.device, c.silent
			tx.Record(c.event)
		}
	}
	return nil
}

func (w *Watcher) gatewaySilent(name string) change {
	why := reason.New("silence_gateway", reason.Text("gateway", name), reason.Duration("period", w.limit))
	return change{subject: subject{gateway: name}, silent: true, event: event.Event{Type: event.GatewaySilent, Message: why}}
}

func gatewayBack(name string) change {
	why := reason.New("silence_gateway_back", reason.Text("gateway", name))
	return change{subject: subject{gateway: name}, event: event.Event{Type: event.GatewayBack, Message: why}}
}

func (w *Watcher) deviceSilent(gateway string, d report.Device) change {
	why := reason.New("silence_device", reason.Text("device", d.Name), reason.Text("gateway", gateway), reason.Duration("period", w.limit))
	if d.Cause != "" {
		why = reason.New("silence_with_cause", reason.Nested("alarm", why), reason.Text("cause", fmt.Sprintf("%.*s", maxCause, d.Cause)))
	}
	return change{subject: subject{gateway, d.Name}, silent: true, event: event.Event{Type: event.DeviceAlarm, Code: "offline", Message: why}}
}

func deviceBack(gateway string, d report.Device) change {
	why := reason.New("silence_device_back", reason.Text("device", d.Name), reason.Text("gateway", gateway))
	return change{subject: subject{gateway, d.Name}, event: event.Event{Type: event.DeviceBack, Message: why}}
}
