package output

import (
	"fmt"
	"strings"

	"github.com/keyward-project/keyward/internal/server/admin"
)

// Codes writes what is known of each code, which is never its digits.
func (p Printer) Codes(codes []admin.Code) error {
	return table(p, codes, "There are no codes.", "NUMBER\tPERSON\tFROM\tUNTIL\tUSED\tSTATE", func(c admin.Code) []string {
		used, state := "no limit", strings.ReplaceAll(string(c.State), "_", " ")
		if c.Uses > 0 {
			used = fmt.Sprintf("%d of %d", c.Used, c.Uses)
		}
		if c.Pending {
			state += ", not confirmed"
		}
		return []string{fmt.Sprint(c.ID), p.Person(c.Owner.ID), c.ValidFrom.String(), c.ValidUntil.String(), used, state}
	})
}
