package hardware

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/device/probe"
	"github.com/keyward-project/keyward/sync/report"
)

const (
	defaultLastAddress = 15
	answerTimeout      = 200 * time.Millisecond
	// A search listens for a card briefly, and for longer once nothing has answered.
	firstListen, secondListen = 5 * time.Second, 20 * time.Second
)

var (
	errPortConfigured = errors.New("a device has been set up on the port")
	errSearchedAgain  = errors.New("the port is being searched again")
)

// portSearch is a search that has a port.
type portSearch struct {
	port   string
	cancel context.CancelCauseFunc
	done   chan struct{}
}

// Find does a [report.FindDevices]. It opens no port that a configured device has, even
// one that is offline, and gives a port up as soon as a device is set up on it.
func (s *Set) Find(ctx context.Context, devDir string, task report.Task, progress func(report.TaskResult)) report.TaskResult {
	var searches []report.Search
	if task.Port != "" {
		if err := config.CheckServerPort(task.Port); err != nil {
			return report.TaskResult{Failure: reason.New("search_failed", reason.Text("cause", err.Error()))}
		}
		searches = []report.Search{{Port: task.Port}}
	} else {
		for _, a := range Adapters(devDir, s.Config()) {
			if a.Searchable() {
				searches = append(searches, report.Search{Port: a.Path})
			}
		}
	}
	if len(searches) == 0 {
		return report.TaskResult{Failure: reason.New("search_no_adapter")}
	}
	var mu sync.Mutex // guards the elements of searches
	var running sync.WaitGroup
	for i, search := range slices.Clone(searches) {
		running.Go(func() {
			s.search(ctx, task, search, func(search report.Search) {
				mu.Lock()
				defer mu.Unlock()
				searches[i] = search
				progress(report.TaskResult{Searches: slices.Clone(searches)})
			})
		})
	}
	running.Wait()
	return report.TaskResult{Searches: searches}
}

func (s *Set) search(ctx context.Context, task report.Task, search report.Search, changed func(report.Search)) {
	ctx, release := s.takePort(ctx, search.Port)
	defer release()
	err := ctx.Err()
	if err == nil {
		_, err = probe.Probe{
			Port: search.Port, Driver: task.Driver, Baud: task.Baud, LastAddress: cmp.Or(task.LastAddress, defaultLastAddress),
			Timeout: answerTimeout, Listen: firstListen, ListenAgain: secondListen,
			Began: func(step report.SearchStep) { search.Step = step; changed(search) },
			Found: func(d report.FoundDevice, _ string) { search.Found = append(search.Found, d); changed(search) },
		}.Run(ctx)
	}
	switch cause := context.Cause(ctx); {
	case errors.Is(cause, errPortConfigured):
		search.Failure = reason.New("search_port_in_use", reason.Text("devices", strings.Join(Users(s.Config(), search.Port), ", ")))
	case errors.Is(cause, errSearchedAgain):
		search.Failure = reason.New("search_replaced")
	case err != nil:
		search.Failure = reason.New("search_failed", reason.Text("cause", err.Error()))
	}
	search.Step, search.Done = report.SearchStep{}, true
	changed(search)
}

// takePort ends any earlier search of a port. The context ends when the port is
// needed for something else, which may be at once.
func (s *Set) takePort(ctx context.Context, port string) (_ context.Context, release func()) {
	ctx, cancel := context.WithCancelCause(ctx)
	own := &portSearch{port, cancel, make(chan struct{})}
	s.mu.Lock()
	earlier := slices.Clone(s.searches)
	s.searches = append(s.searches, own)
	c := s.current
	s.mu.Unlock()
	if len(Users(c, port)) > 0 {
		cancel(errPortConfigured)
	}
	for _, other := range earlier {
		if sameAdapter(other.port, port) {
			other.cancel(errSearchedAgain)
			<-other.done
		}
	}
	return ctx, func() {
		cancel(nil)
		s.mu.Lock()
		defer s.mu.Unlock()
		s.searches = slices.DeleteFunc(s.searches, func(other *portSearch) bool { return other == own })
		close(own.done)
	}
}

// setConfig makes c the current configuration, and returns once no search has any of its ports.
func (s *Set) setConfig(c *config.Config) {
	s.mu.Lock()
	s.current = c
	searches := slices.Clone(s.searches)
	s.mu.Unlock()
	for _, search := range searches {
		if len(Users(c, search.port)) > 0 {
			search.cancel(errPortConfigured)
			<-search.done
		}
	}
}
