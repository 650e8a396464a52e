package main

import (
	"regexp"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/testenv"
)

func TestAReportGoesToStandardOutput(t *testing.T) {
	t.Parallel()
	d := newFrontDesk(t)
	d.want(0, "key-use ", "report")
	d.want(0, "Ann", "key", "issue", "van", "Ann", "--due", "2099-01-05 16:00")
	row := regexp.MustCompile(`\n\d+,van,,Ann,1,\S+,2099-01-05T16:00:00\+02:00,,out,`)
	if got := d.output("", "report", "loans", "--since", "1h"); !row.MatchString(got) {
		t.Errorf("the loans are:\n%s", got)
	}
	if got := d.output("", "report", "loans", "--until", "2020-01-01"); strings.Contains(got, "van") {
		t.Errorf("the loans before 2020 are:\n%s", got)
	}
	if got := testenv.PDFText(t, []byte(d.output("", "report", "holdings", "--format", "pdf"))); !strings.Contains(got, "5 Jan 2099 16:00") {
		t.Errorf("the PDF reads:\n%s", got)
	}
	d.want(exitError, "use one of loans", "report", "lones")
	d.want(exitError, "is not a time", "report", "loans", "--since", "March")
	d.want(exitError, "xlsx", "report", "loans", "--format", "doc")
}
