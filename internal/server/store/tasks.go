package store

import (
	"context"
	"crypto/rand"
	"database/sql"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/keyward-project/keyward/sync/replicate"
	"github.com/keyward-project/keyward/sync/report"
)

// TasksChanged counts the results of tasks, and their stops.
const TasksChanged Topic = "task"

// TaskState says what has become of a [Task].
type TaskState string

// The states of a task.
const (
	TaskWaiting TaskState = "waiting"
	TaskRunning TaskState = "running"
	// TaskDone means that the gateway has sent its last result, which may be a failure.
	TaskDone    TaskState = "done"
	TaskStopped TaskState = "stopped"
	// TaskLost means that the gateway said nothing of it for [replicate.TaskTimeout].
	TaskLost TaskState = "lost"
)

// Active reports whether more may come of the task.
func (s TaskState) Active() bool { return s == TaskWaiting || s == TaskRunning }

// Task is the server's record of a [report.Task].
type Task struct {
	report.Task
	Gateway string            `json:"gateway"`
	Made    time.Time         `json:"made"`
	State   TaskState         `json:"state" enum:"waiting,running,done,stopped,lost"`
	Result  report.TaskResult `json:"result"`
}

var _ replicate.TaskStore = (*Store)(nil)

// AddTask gives a task an id, and queues it for a gateway.
func (tx *Tx) AddTask(ctx context.Context, gateway string, task report.Task) (Task, error) {
	now, err := tx.store.dialect.now(ctx, tx)
	if err != nil {
		return Task{}, err
	}
	task.ID = rand.Text()
	body, err := json.Marshal(task)
	if err != nil {
		return Task{}, err
	}
	if err := tx.changeGateway(ctx, gateway, ""); err != nil {
		return Task{}, err
	}
	_, err = tx.ExecContext(ctx, `INSERT INTO gateway_tasks (id, gateway, body, made, heard, state) VALUES ($1, $2, $3, $4, $4, 'waiting')`,
		task.ID, gateway, body, now.UnixMicro())
	return Task{Task: task, Gateway: gateway, Made: timeOf(now.UnixMicro()), State: TaskWaiting}, err
}

// Task returns the task with an id, or [ErrNotFound].
func (s *Store) Task(ctx context.Context, id string) (Task, error) {
	found, err := s.readTasks(ctx, s.db, `id = $1`, indexable(id))
	if err != nil {
		return Task{}, err
	}
	if len(found) == 0 {
		return Task{}, fmt.Errorf("task %q: %w", id, ErrNotFound)
	}
	return found[0], nil
}

// Tasks returns every task that is still kept, oldest first.
func (s *Store) Tasks(ctx context.Context) ([]Task, error) { return s.readTasks(ctx, s.db, `TRUE`) }

// ActiveTasks returns those of a gateway that are waiting or running, oldest first.
func (tx *Tx) ActiveTasks(ctx context.Context, gateway string) ([]Task, error) {
	found, err := tx.store.readTasks(ctx, tx, `gateway = $1 AND state IN ('waiting', 'running')`, indexable(gateway))
	return slices.DeleteFunc(found, func(t Task) bool { return !t.State.Active() }), err
}

// WaitingTasks implements [replicate.TaskStore].
func (s *Store) WaitingTasks(ctx context.Context, gateway string) (waiting []report.Task, err error) {
	found, err := s.readTasks(ctx, s.db, `gateway = $1 AND state = 'waiting'`, gateway)
	for _, t := range found {
		if t.State == TaskWaiting {
			waiting = append(waiting, t.Task)
		}
	}
	return waiting, err
}

func (s *Store) readTasks(ctx context.Context, q Querier, where string, args ...any) ([]Task, error) {
	now, err := s.dialect.now(ctx, q)
	if err != nil {
		return nil, err
	}
	return Collect(ctx, q, func(rows *sql.Rows) (t Task, err error) {
		var body, result []byte
		var made, heard int64
		if err := rows.Scan(&t.Gateway, &body, &made, &heard, &t.State, &result); err != nil {
			return t, err
		}
		t.Made = timeOf(made)
		// A clock that has been set back must not lengthen a task's life.
		if t.State.Active() && now.Sub(timeOf(heard)).Abs() >= replicate.TaskTimeout {
			t.State = TaskLost
		}
		if err = json.Unmarshal(body, &t.Task); err == nil && len(result) > 0 {
			err = json.Unmarshal(result, &t.Result)
		}
		return t, err
	}, `SELECT gateway, body, made, heard, state, result FROM gateway_tasks WHERE `+where+` ORDER BY made, id`, args...)
}

// SaveTaskResult implements [replicate.TaskStore]. It does not wait for the lock on edits.
func (s *Store) SaveTaskResult(ctx context.Context, gateway, id string, result report.TaskResult) (wanted bool, err error) {
	body, err := json.Marshal(result)
	if err != nil {
		return false, err
	}
	state := TaskRunning
	if result.Done {
		state = TaskDone
	}
	return s.changeActiveTask(ctx, id, `state = $5, result = $6 WHERE gateway = $7 AND`, string(state), body, gateway)
}

// StopTask has a task's gateway end it. It leaves one that has ended as it is.
func (s *Store) StopTask(ctx context.Context, id string) error {
	_, err := s.changeActiveTask(ctx, id, `state = 'stopped' WHERE`)
	return err
}

// changeActiveTask completes an update, whose own parameters start at $5, and
// reports whether it applied.
func (s *Store) changeActiveTask(ctx context.Context, id, update string, args ...any) (changed bool, err error) {
	err = s.write(ctx, func(tx *Tx) error {
		now, err := s.dialect.now(ctx, tx)
		if err != nil {
			return err
		}
		earliest, latest := now.Add(-replicate.TaskTimeout).UnixMicro(), now.Add(replicate.TaskTimeout).UnixMicro()
		n, err := affected(tx.ExecContext(ctx,
			`UPDATE gateway_tasks SET heard = $2, `+update+` id = $1 AND state IN ('waiting', 'running') AND heard > $3 AND heard < $4`,
			append([]any{indexable(id), now.UnixMicro(), earliest, latest}, args...)...))
		if changed = n > 0; changed {
			_, err = tx.Advance(ctx, string(TasksChanged), 1)
		}
		return err
	})
	return changed, err
}

// ForgetTasks deletes the tasks that nothing has been heard of for a time.
func (s *Store) ForgetTasks(ctx context.Context, after time.Duration) error {
	now, err := s.dialect.now(ctx, s.db)
	if err != nil {
		return err
	}
	return s.Exec(ctx, `DELETE FROM gateway_tasks WHERE heard < $1 OR heard > $2`, now.Add(-after).UnixMicro(), now.Add(after).UnixMicro())
}
