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
	s.Weekly, s.Except = cloneList(s.Weekly), cloneList(s.Except)
	for i := range s.Weekly {
		s.Weekly[i].Days = cloneList(s.Weekly[i].Days)
	}
	return s
}

func (d Door) clone() Door {
	d.Groups = cloneList(d.Groups)
	return d
}

func (k Key) clone() Key {
	k.Groups = cloneList(k.Groups)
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
