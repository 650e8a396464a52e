package decision

import "time"

func (d Date) Weekday() time.Weekday { return d.weekday() }
