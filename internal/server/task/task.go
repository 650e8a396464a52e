// Package task asks running gateways for an installer's work: to list adapters,
// find devices, pair a reader, show what devices sense, and give their log.
//
// A task and its result pass through the database, so any server or command can start
// and follow one. They are kept for minutes only. Every method needs the permission
// to change hardware.
package task

import (
	"context"
	"errors"
	"iter"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/capability"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/replicate"
	"github.com/keyward-project/keyward/sync/report"
)

const (
	// keepFor is how long a task can be read after it has ended.
	keepFor = 15 * time.Minute
	// maxText is the most bytes in a task's port, driver or device.
	maxText = 255
)

// Task is a request to a gateway, and what has come of it so far.
type Task struct {
	store.Task
	// Problem says why the task has failed or was lost.
	Problem string `json:"problem,omitempty"`
}

// Service is safe for concurrent use, also beside others on the same database.
type Service struct{ store *store.Store }

// New returns the service for a store, which the caller still owns.
func New(db *store.Store) *Service { return &Service{db} }

// Allowed reports whether a principal may start and read tasks.
func Allowed(who authz.Principal) bool { return who.CanEverywhere(authz.Hardware, authz.Change) }

func authorize(who authz.Principal) error {
	if !Allowed(who) {
		return message.NewError(errkind.ErrForbidden, reason.New("task_not_allowed"))
	}
	return nil
}

// seesBadges asks for the whole site, since anyone's card may come to a reader.
func seesBadges(who authz.Principal) bool {
	return who.Sees(authz.Badges) && who.CanEverywhere(authz.People, authz.View)
}

// Start queues a task for a gateway, and sets its ID, By and Badges. If the principal
// has the same one under way, it returns that.
func (s *Service) Start(ctx context.Context, who authz.Principal, gateway string, order report.Task) (Task, error) {
	if err := authorize(who); err != nil {
		return Task{}, err
	}
	if err := check(order); err != nil {
		return Task{}, err
	}
	order.By, order.Badges = who.By(), order.Kind == report.WatchDevices && seesBadges(who)
	g, err := s.Gateway(ctx, who, gateway)
	if err != nil {
		return Task{}, err
	}
	if err := reachable(g, time.Now()); err != nil {
		return Task{}, err
	}
	var started store.Task
	err = s.store.Update(ctx, func(tx *store.Tx) (err error) {
		started, err = add(ctx, tx, gateway, order)
		return err
	})
	return show(who, started), err
}

func check(order report.Task) error {
	kinds := []report.TaskKind{report.ListAdapters, report.FindDevices, report.PairReader, report.WatchDevices, report.ReadLog, report.CollectSupport}
	switch {
	case !slices.Contains(kinds, order.Kind):
		return message.NewError(errkind.ErrInvalid, reason.New("task_kind_unknown"))
	case max(len(order.Port), len(order.Driver), len(order.Device)) > maxText:
		return message.NewError(errkind.ErrInvalid, reason.New("task_text_too_long", reason.Number("limit", maxText)))
	case order.Kind == report.PairReader && order.Device == "":
		return message.NewError(errkind.ErrInvalid, reason.New("task_needs_reader"))
	}
	return nil
}

// Gateway returns what the server knows of a gateway, with only the version of its status.
func (s *Service) Gateway(ctx context.Context, who authz.Principal, name string) (store.Gateway, error) {
	if err := authorize(who); err != nil {
		return store.Gateway{}, err
	}
	gateways, err := s.store.Gateways(ctx)
	if err != nil {
		return store.Gateway{}, err
	}
	i := slices.IndexFunc(gateways, func(g store.Gateway) bool { return g.Name == name })
	if i < 0 {
		return store.Gateway{}, message.NewError(errkind.ErrNotFound, reason.New("task_no_gateway", reason.Text("gateway", name)))
	}
	g := gateways[i]
	g.Status = report.Status{Version: g.Status.Version}
	return g, nil
}

// reachable says why a gateway takes no task now.
func reachable(g store.Gateway, now time.Time) error {
	name := reason.Text("gateway", g.Name)
	switch {
	case !g.Active() || g.Contact.IsZero():
		return message.NewError(errkind.ErrRefused, reason.New("task_gateway_not_joined", name))
	case !g.Online(now):
		return message.NewError(errkind.ErrRefused, reason.New("task_gateway_offline", name, reason.Duration("period", now.Sub(g.Contact).Round(time.Second))))
	case g.Capability < capability.TakesHardware:
		return message.NewError(errkind.ErrRefused, reason.New("task_gateway_too_old", name))
	case g.Keeping:
		return message.NewError(errkind.ErrRefused, reason.New("task_gateway_keeping", name))
	}
	return nil
}

func add(ctx context.Context, tx *store.Tx, gateway string, order report.Task) (store.Task, error) {
	active, err := tx.ActiveTasks(ctx, gateway)
	if err != nil {
		return store.Task{}, err
	}
	for _, earlier := range active {
		if order.ID = earlier.ID; order == earlier.Task {
			return earlier, nil
		}
	}
	name := reason.Text("gateway", gateway)
	if len(active) >= replicate.MaxTasks {
		return store.Task{}, message.NewError(errkind.ErrRefused, reason.New("task_gateway_busy", name, reason.Number("limit", replicate.MaxTasks)))
	}
	added, err := tx.AddTask(ctx, gateway, order)
	e := event.Event{Type: event.RequestMade, Request: added.ID, By: order.By, Code: string(order.Kind), Subject: "gateway:" + gateway}
	switch order.Kind {
	case report.FindDevices:
		e.Message = reason.New("task_asked_to_find", name)
	case report.WatchDevices:
		e.Message = reason.New("task_asked_to_watch", name)
	case report.PairReader:
		e.Message = reason.New("task_asked_to_pair", name, reason.Text("device", order.Device))
	default:
		return added, err
	}
	tx.Record(e)
	return added, err
}

// Task returns a task as it stands.
func (s *Service) Task(ctx context.Context, who authz.Principal, id string) (Task, error) {
	if err := authorize(who); err != nil {
		return Task{}, err
	}
	t, err := s.store.Task(ctx, id)
	if errors.Is(err, store.ErrNotFound) {
		err = message.NewError(errkind.ErrNotFound, reason.New("task_forgotten", reason.Duration("period", keepFor)))
	}
	return show(who, t), err
}

func show(who authz.Principal, t store.Task) Task {
	if !seesBadges(who) {
		for i, r := range t.Result.Readings {
			t.Result.Readings[i] = r.WithoutBadge()
		}
	}
	shown, reader := Task{Task: t}, message.Reader{Locale: who.Locale}
	if t.State == store.TaskLost {
		shown.Problem = reader.Say(reason.New("task_lost", reason.Text("gateway", t.Gateway)))
	} else if t.Result.Failure != nil {
		shown.Problem = reader.Say(t.Result.Failure)
	}
	return shown
}

// Stop ends a task, which its gateway hears of within two seconds. The result so far stays.
func (s *Service) Stop(ctx context.Context, who authz.Principal, id string) error {
	if _, err := s.Task(ctx, who, id); err != nil {
		return err
	}
	return s.store.StopTask(ctx, id)
}

// Follow yields a task whenever it may have changed, and last as it has ended or with an error.
func (s *Service) Follow(ctx context.Context, who authz.Principal, id string) iter.Seq2[Task, error] {
	return func(yield func(Task, error) bool) {
		for {
			changed := s.store.Changed(store.TasksChanged)
			t, err := s.Task(ctx, who, id)
			if !yield(t, err) || err != nil || !t.State.Active() {
				return
			}
			select {
			case <-changed:
			case <-ctx.Done(): // The next reading fails.
			case <-time.After(time.Second): // Nothing announces that a task is lost.
			}
		}
	}
}

// Do starts a task, and waits for it to work or to fail.
func (s *Service) Do(ctx context.Context, who authz.Principal, gateway string, order report.Task) (report.TaskResult, error) {
	t, err := s.Start(ctx, who, gateway, order)
	if err != nil {
		return report.TaskResult{}, err
	}
	for t, err = range s.Follow(ctx, who, t.ID) {
		if err != nil {
			return report.TaskResult{}, err
		}
	}
	return t.Result, t.Err()
}

// Err returns why a task that has ended did not come to its end, or nil.
func (t Task) Err() error {
	switch {
	case t.Problem != "":
		return errkind.Errorf(errkind.ErrRefused, "%s", t.Problem)
	case t.State == store.TaskStopped:
		return message.NewError(errkind.ErrRefused, reason.New("task_stopped"))
	}
	return nil
}

// ForgetOld deletes the tasks that ended a while ago, with the card numbers and logs in them.
func (s *Service) ForgetOld(ctx context.Context) error { return s.store.ForgetTasks(ctx, keepFor) }
