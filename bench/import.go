package main

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"time"
)

// linearSlack is how much more a person may cost in the larger import for its
// growth to count as linear. Sorting and indexes alone take a fifth more.
const linearSlack = 1.5

func measureImport(r *run) {
	cluster, few := durablePostgres(r), sized(r, 100_000, 5000)
	many := 10 * few
	cost := func(people int) (took time.Duration, peak int64) {
		p := newHeadquarters(r, cluster).startImport(campusOf(people))
		peak = p.peakUntilExit()
		return time.Since(p.began), peak
	}
	fewTime, fewPeak := cost(few)
	manyTime, manyPeak := cost(many)
	limit := linearSlack * float64(many/few)
	line := func(what, large, small string, ratio float64) {
		r.report(figure{
			measure:  fmt.Sprintf("Importing %s people: %s", count(many), what),
			keyward:  fmt.Sprintf("%s, %s the baseline", large, times(ratio, 1)),
			baseline: fmt.Sprintf("%s people: %s", count(few), small),
			target:   "linear: within " + times(limit, 1), met: ratio <= limit,
		})
	}
	line("time", short(manyTime), short(fewTime), manyTime.Seconds()/fewTime.Seconds())
	line("peak memory", megabytes(manyPeak), megabytes(fewPeak), float64(manyPeak)/float64(fewPeak))
}

// peakUntilExit watches a process's memory to its end. The figure that the
// kernel gives at the exit would count this process's own, from before the exec.
func (p *process) peakUntilExit() (peak int64) {
	for tick := time.Tick(10 * time.Millisecond); ; {
		// Both fail once the process has ended, which leaves the peak as it is.
		status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.cmd.Process.Pid))
		kilobytes, _ := strconv.ParseInt(strings.TrimSuffix(field(string(status), "VmHWM"), " kB"), 10, 64)
		peak = max(peak, kilobytes*1024)
		select {
		case <-p.exited:
			p.wait()
			return peak
		case <-tick:
		}
	}
}
