// Command bench measures Keyward, each row beside its baseline in the same run,
// and prints the table of docs/performance.md. It is a module of its own, so
// that the peers are not dependencies of Keyward.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime/debug"
	"runtime/pprof"
	"slices"
	"strings"
	"syscall"
	"time"
)

func main() {
	respondIfAsked()
	quick := flag.Bool("quick", false, "use small sizes, to see that the rows run; no target is judged")
	profile := flag.String("cpuprofile", "", "write a CPU profile of this process to `file`")
	flag.Usage = func() {
		fmt.Fprintf(os.Stderr, "Usage: go run . [flags] [row ...]\n\nRows, by default all: %s\n\n", strings.Join(names(rows()), " "))
		flag.PrintDefaults()
	}
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := profiled(*profile, func() error { return measure(ctx, os.Stdout, flag.Args(), *quick) })
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

// measure prints the table. A row that fails says so, and the others still run.
func measure(ctx context.Context, out io.Writer, picked []string, quick bool) error {
	chosen, err := pick(rows(), picked)
	if err != nil {
		return err
	}
	whole := newScope(ctx, "bench")
	defer whole.end()
	binary := &binary{dir: whole.TempDir()}

	writeHeading(out, os.Args[1:], binary.dir)
	var failures []error
	for _, row := range chosen {
		if ctx.Err() != nil {
			return errors.New("interrupted")
		}
		began, s := time.Now(), newScope(ctx, row.name)
		r := &run{TB: s, quick: quick, binary: binary}
		if err := s.do(func() { row.measure(r) }); err != nil {
			failures = append(failures, fmt.Errorf("%s: %w", row.name, err))
			r.figures = append(r.figures, figure{measure: row.name, keyward: "did not finish", target: "runs"})
		}
		for _, f := range r.figures {
			writeFigure(out, f, quick)
		}
		s.Logf("took %s", time.Since(began).Round(time.Second))
		debug.FreeOSMemory() // The next row does not pay for this one's garbage.
	}
	return errors.Join(failures...)
}

func pick(all []row, picked []string) ([]row, error) {
	for _, name := range picked {
		if !slices.Contains(names(all), name) {
			return nil, fmt.Errorf("there is no row %q (the rows are %s; flags come first)", name, strings.Join(names(all), ", "))
		}
	}
	return slices.DeleteFunc(all, func(r row) bool { return len(picked) > 0 && !slices.Contains(picked, r.name) }), nil
}

func names(rows []row) (names []string) {
	for _, r := range rows {
		names = append(names, r.name)
	}
	return names
}

func profiled(path string, work func() error) error {
	if path == "" {
		return work()
	}
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	if err = pprof.StartCPUProfile(file); err == nil {
		err = work()
		pprof.StopCPUProfile()
	}
	return errors.Join(err, file.Close())
}
