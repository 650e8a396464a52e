package decision

import "slices"

// The clone methods copy what a record points to. An empty list becomes nil,
// as it does in JSON, so that equal records compare equal.

func cloneList[T any](list []T) []T {
	if len(list) == 0 {
		return nil
	}
	return slices.Clone(list)
}

func (s Site) clone() Site {
	s.LockdownExempt = cloneList(s.LockdownExempt)
	return s
}

func (s Schedule) clone() Schedule {
	s.Weekly, s.Except = clonePeriods(s.Weekly), cloneList(s.Except)
	s.ExceptCalendars, s.CalendarHours = cloneList(s.ExceptCalendars), cloneList(s.CalendarHours)
	for i := range s.CalendarHours {
		s.CalendarHours[i].Weekly = clonePeriods(s.CalendarHours[i].Weekly)
	}
	return s
}

func clonePeriods(periods []Period) []Period {
	periods = cloneList(periods)
	for i := range periods {
		periods[i].Days = cloneList(periods[i].Days)
	}
	return periods
}

func (d Door) clone() Door {
	d.Groups = cloneList(d.Groups)
	return d
}

func (k Key) clone() Key {
	k.Groups, k.Opens, k.Contains = cloneList(k.Groups), cloneList(k.Opens), cloneList(k.Contains)
	for i := range k.Contains {
		k.Contains[i].Opens = cloneList(k.Contains[i].Opens)
	}
	if k.DueAt != nil {
		k.DueAt = new(*k.DueAt)
	}
	return k
}

func (c KeyConflict) clone() KeyConflict {
	c.Keys = cloneList(c.Keys)
	return c
}

func (l Lockdown) clone() Lockdown {
	l.Exempt = cloneList(l.Exempt)
	return l
}
