package main

import (
	"regexp"
	"testing"
)

func TestAKeyCommandThatNamesALoanEndsNoOther(t *testing.T) {
	t.Parallel()
	d := newFrontDesk(t)
	loan := func() string {
		return regexp.MustCompile(`"id":"van".*"loan":"(\w+)"`).FindStringSubmatch(d.output("", "keys", "--json"))[1]
	}
	d.want(0, "", "key", "issue", "van", "Ann")
	anns := loan()
	d.want(0, "", "key", "hand-over", "van", "Bob", "--loan", anns)
	d.want(exitNo, "changed hands", "key", "return", "van", "--loan", anns)
	d.want(exitNo, "changed hands", "key", "lost", "van", "--loan", anns)
	d.want(exitNo, "changed hands", "key", "hand-over", "van", "Ann", "--loan", anns)
	d.want(0, "is back", "key", "return", "van", "--loan", loan())
}
