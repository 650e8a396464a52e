package replicate

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"sync/atomic"
	"time"

	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/sync/report"
)

const (
	// MaxTasks is how many tasks a gateway works on at once.
	MaxTasks = 8
	// TaskTimeout is how long a task may wait for its gateway, or go without a result,
	// before both ends give it up.
	TaskTimeout = 15 * time.Second

	// A running task's result is sent when it changes, but at most every
	// minResultGap, and otherwise every resultInterval.
	minResultGap   = 250 * time.Millisecond
	resultInterval = 2 * time.Second

	maxResultBody   = 1 << 20
	maxResultValues = 50_000
	resultBudget    = 32 << 20
)

// TaskStore is a [Store] that has tasks for gateways. It sends a [Notice] that
// names the gateway of each new one.
type TaskStore interface {
	// WaitingTasks returns those that a gateway has yet to start, and still may.
	WaitingTasks(ctx context.Context, gateway string) ([]report.Task, error)
	// SaveTaskResult replaces the result of one of a gateway's tasks, and reports
	// whether the gateway should go on with it. An unknown task is not wanted.
	SaveTaskResult(ctx context.Context, gateway, id string, result report.TaskResult) (wanted bool, err error)
}

// TaskRunner is a [Gateway] that takes tasks.
type TaskRunner interface {
	// RunTask does a task on a goroutine of its own, and returns its last result
	// soon after ctx ends. It may pass earlier ones to progress, which never blocks
	// and keeps them.
	RunTask(ctx context.Context, task report.Task, progress func(report.TaskResult)) report.TaskResult
}

type resultAnswer struct {
	Wanted bool `json:"wanted"`
}

func (h *Handler) loadTasks(ctx context.Context, p *heldPoll) (err error) {
	if tasks, ok := h.store.(TaskStore); ok && p.gateway.HasTasks {
		p.tasks, err = tasks.WaitingTasks(ctx, p.gateway.Name)
		return err
	}
	p.tasks = nil
	return nil
}

func (h *Handler) taskResult(x *exchange, gateway Enrolment) error {
	result, err := receive[report.TaskResult](x, maxResultBody, maxResultValues)
	if err != nil {
		return err
	}
	var a resultAnswer
	if tasks, ok := h.store.(TaskStore); ok {
		if a.Wanted, err = tasks.SaveTaskResult(x.Context(), gateway.Name, x.PathValue("id"), result); err != nil {
			return err
		}
	}
	return answer(x, http.StatusOK, a)
}

// startTasks starts the new ones among the waiting tasks, and waits for none.
func (p *poller) startTasks(ctx context.Context, waiting []report.Task) {
	runner, takesTasks := p.gateway.(TaskRunner)
	var seen []string
	for _, task := range waiting[:min(len(waiting), MaxTasks)] {
		if takesTasks && !slices.Contains(p.seenTasks, task.ID) {
			p.tasks.Go(func() { p.runTask(ctx, runner, task) })
		}
		seen = append(seen, task.ID)
	}
	p.seenTasks = seen
}

// runTask first sends an empty result. The server then offers the task no more, so it
// runs at most once, and not at all if it has lapsed on the way.
func (c *Client) runTask(ctx context.Context, runner TaskRunner, task report.Task) {
	var latest atomic.Pointer[report.TaskResult]
	latest.Store(&report.TaskResult{})
	if !c.sendResult(ctx, task.ID, *latest.Load()) {
		return
	}
	work, stop := context.WithCancel(ctx)
	changed, ended := make(chan struct{}, 1), make(chan struct{})
	progress := func(result report.TaskResult) {
		latest.Store(&result)
		signal(changed)
	}
	go func() {
		defer close(ended)
		result := runner.RunTask(work, task, progress)
		result.Done = true
		progress(result)
	}()
	for {
		sleep(ctx, resultInterval, changed)
		if result := *latest.Load(); !c.sendResult(ctx, task.ID, result) || result.Done {
			break
		}
		sleep(ctx, minResultGap, ended)
	}
	stop()
	<-ended
}

// sendResult reports whether the server has taken a result, and wants the task to go on.
func (c *Client) sendResult(ctx context.Context, id string, result report.TaskResult) (wanted bool) {
	body, err := json.Marshal(result)
	if err == nil {
		_, err = checkValues(body, maxResultValues)
	}
	if err == nil && len(body) > maxResultBody {
		err = fmt.Errorf("%d bytes are over the limit of %d", len(body), maxResultBody)
	}
	if err != nil {
		c.sendResult(ctx, id, report.TaskResult{Done: true, Failure: reason.New("task_result_unsendable", reason.Text("cause", err.Error()))})
		return false
	}
	ctx, cancel := context.WithTimeout(ctx, TaskTimeout)
	defer cancel()
	for retry := (backoff{}); ctx.Err() == nil; retry.wait(ctx, nil) {
		a, err := ask[resultAnswer](ctx, c.link.Load(), call{method: http.MethodPut, path: "tasks/" + url.PathEscape(id), body: body})
		if err == nil {
			return a.Wanted
		}
		c.log.Debug("the result of a task was not sent", "error", err)
	}
	return false
}
