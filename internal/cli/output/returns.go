package output

import (
	"strconv"
	"strings"

	"github.com/keyward-project/keyward/internal/server/admin"
)

// Returns writes the returns that have open questions.
func (p Printer) Returns(returns []admin.Return) error {
	return table(p, returns, "No question is open.", "LOAN\tKEY\tHOLDER\tRETURNED\tOPEN", func(r admin.Return) []string {
		return []string{strconv.FormatInt(r.Loan, 10), string(r.Key), p.Person(r.Holder), p.time(r.Returned), strings.Join(r.Open(), ", ")}
	})
}
