package main

import "testing"

func TestEventsAreChosenByWhoDidThem(t *testing.T) {
	t.Parallel()
	d := newFrontDesk(t)
	d.want(0, "", "key", "issue", "van", "Ann")
	d.want(0, "key.taken", "events", "--by", "command line", "--last", "1")
	d.want(exitError, `nothing was done by "token:none"`, "events", "--by", "token:none")
}
