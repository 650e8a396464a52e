package main

import (
	"fmt"
	"io"
	"math"
	"os"
	"runtime"
	"strconv"
	"strings"
	"time"
)

// figure is one line of the table. Without a target it only informs.
type figure struct {
	measure, keyward, baseline, target string
	met                                bool
}

// writeHeading says what a reader needs to repeat the run. The folder is on the
// disk that the rows write to.
func writeHeading(out io.Writer, args []string, dir string) {
	fmt.Fprintf(out, "`%s`, %s, on %d cores of %s, %s/%s, %s; an fsync takes %s.\n\n",
		strings.Join(append([]string{"cd bench && go run ."}, args...), " "), time.Now().UTC().Format(time.DateOnly),
		runtime.GOMAXPROCS(0), processor(), runtime.GOOS, runtime.GOARCH, runtime.Version(), fsyncTime(dir))
	fmt.Fprint(out, "| Measure | Keyward | Baseline | Target | Result |\n|---|---|---|---|---|\n")
}

func writeFigure(out io.Writer, f figure, quick bool) {
	result := "**missed**"
	switch {
	case f.target == "":
		result = ""
	case quick:
		result = "not judged"
	case f.met:
		result = "met"
	}
	fmt.Fprintf(out, "| %s | %s | %s | %s | %s |\n", f.measure, f.keyward, f.baseline, f.target, result)
}

func processor() string {
	info, _ := os.ReadFile("/proc/cpuinfo") // Without it the processor has no name.
	if name := field(string(info), "model name"); name != "" {
		return name
	}
	return "an unnamed processor"
}

// field finds a value in the "name: value" lines of a file under /proc.
func field(text, name string) string {
	for line := range strings.Lines(text) {
		if key, value, _ := strings.Cut(line, ":"); strings.TrimSpace(key) == name {
			return strings.TrimSpace(value)
		}
	}
	return ""
}

// short writes a duration with three significant digits.
func short(d time.Duration) string {
	value, units := float64(d), []string{"ns", "µs", "ms", "s"}
	for value >= 999.5 && len(units) > 1 {
		value, units = value/1000, units[1:]
	}
	return rounded(value) + " " + units[0]
}

// times writes how many times b goes into a.
func times[T ~int | ~int64 | ~float64](a, b T) string {
	return rounded(float64(a)/float64(b)) + " times"
}

// megabytes writes a number of bytes in millions.
func megabytes(bytes int64) string { return rounded(float64(bytes)/1e6) + " MB" }

// rounded writes a number with three significant digits, or all its whole ones.
func rounded(value float64) string {
	if value >= 99.95 {
		return count(int(math.Round(value)))
	}
	return strconv.FormatFloat(value, 'g', 3, 64)
}

// count writes a number with commas between its thousands.
func count(n int) string {
	if n < 1000 {
		return strconv.Itoa(n)
	}
	return fmt.Sprintf("%s,%03d", count(n/1000), n%1000)
}
