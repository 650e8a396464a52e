package main

import "testing"

// run is what a row works with. It is a [testing.TB], so that package testenv
// serves it, Fatal ends the row, and what it starts is cleaned up after it.
type run struct {
	testing.TB
	quick   bool
	binary  *binary
	figures []figure
}

// report adds a line to the table.
func (r *run) report(f figure) { r.figures = append(r.figures, f) }

// must ends the row on an error.
func (r *run) must(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

// sized picks the size of the manual's table, or that of a quick run.
func sized[T any](r *run, full, quick T) T {
	if r.quick {
		return quick
	}
	return full
}
