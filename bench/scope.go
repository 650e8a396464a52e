package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"runtime"
	"runtime/debug"
	"sync"
	"testing"
)

// scope stands in for a test outside "go test". It has the methods of
// [testing.TB] that rows and package testenv use; any other one panics.
type scope struct {
	testing.TB
	name   string
	ctx    context.Context
	cancel context.CancelFunc

	mu       sync.Mutex
	cleanups []func()
	err      error
}

func newScope(ctx context.Context, name string) *scope {
	s := &scope{name: name}
	s.ctx, s.cancel = context.WithCancel(ctx)
	return s
}

// do runs work, cleans up after it, and returns its failures.
func (s *scope) do(work func()) error {
	s.guard(work)
	s.end()
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.err
}

// guard gives work a goroutine, which Fatal can end.
func (s *scope) guard(work func()) {
	var done sync.WaitGroup
	done.Go(func() {
		defer func() {
			if cause := recover(); cause != nil {
				s.Errorf("panic: %v\n%s", cause, debug.Stack())
			}
		}()
		work()
	})
	done.Wait()
}

func (s *scope) end() {
	s.cancel()
	for cleanup := s.lastCleanup(); cleanup != nil; cleanup = s.lastCleanup() {
		s.guard(cleanup)
	}
}

func (s *scope) lastCleanup() (cleanup func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if last := len(s.cleanups) - 1; last >= 0 {
		cleanup, s.cleanups = s.cleanups[last], s.cleanups[:last]
	}
	return cleanup
}

func (s *scope) Cleanup(cleanup func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.cleanups = append(s.cleanups, cleanup)
}

func (s *scope) TempDir() string {
	dir, err := os.MkdirTemp("", "keyward-bench-")
	if err != nil {
		s.Fatal(err)
	}
	s.Cleanup(func() { os.RemoveAll(dir) })
	return dir
}

func (s *scope) Errorf(format string, args ...any) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.err = errors.Join(s.err, fmt.Errorf(format, args...))
}

func (s *scope) Fatalf(format string, args ...any) {
	s.Errorf(format, args...)
	runtime.Goexit()
}

func (s *scope) Failed() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.err != nil
}

func (s *scope) Logf(format string, args ...any) {
	fmt.Fprintf(os.Stderr, "%s: %s\n", s.name, fmt.Sprintf(format, args...))
}

func (s *scope) Error(args ...any)                { s.Errorf("%s", fmt.Sprint(args...)) }
func (s *scope) Fatal(args ...any)                { s.Fatalf("%s", fmt.Sprint(args...)) }
func (s *scope) Skipf(format string, args ...any) { s.Fatalf(format, args...) }
func (s *scope) Context() context.Context         { return s.ctx }
func (s *scope) Name() string                     { return s.name }
func (s *scope) Helper()                          {}
