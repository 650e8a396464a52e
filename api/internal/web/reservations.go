package web

import (
	"cmp"

	"github.com/keyward-project/keyward/decision"
)

func (a *app) reserve(c *call) (reply, error) {
	wanted := decision.Reservation{
		Key: c.key(), Pool: number[decision.GroupID](c, "pool"), Person: number[decision.PersonID](c, "person"),
		From: c.time("from"), Until: c.time("until"),
	}
	weeks := cmp.Or(number[int](c, "weeks"), 1)
	if c.err != nil {
		return nil, c.err
	}
	made, err := a.Admin.ReserveWeekly(c.ctx, c.who, wanted, weeks)
	if err != nil {
		return nil, err
	}
	what, from, until := cmp.Or(string(wanted.Key), c.T("A key")), c.words(made[0].From), c.words(made[0].Until)
	if weeks > 1 {
		return doneWith(weeks, "%[2]s is reserved from %[3]s until %[4]s, and weekly for %[1]s week in all.",
			"%[2]s is reserved from %[3]s until %[4]s, and weekly for %[1]s weeks in all.", what, from, until), nil
	}
	return done("%s is reserved from %s until %s.", what, from, until), nil
}

func (a *app) unreserve(c *call) (reply, error) {
	id := pathID[decision.ReservationID](c)
	if c.checked("series") {
		return done("The series is cancelled."), a.Admin.UnreserveSeries(c.ctx, c.who, id)
	}
	return done("The reservation is cancelled."), a.Admin.Unreserve(c.ctx, c.who, id)
}
