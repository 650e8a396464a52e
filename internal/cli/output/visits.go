package output

import (
	"slices"
	"strings"

	"github.com/keyward-project/keyward/internal/server/admin"
)

// Visits writes a line for each visitor.
func (p Printer) Visits(visits []admin.Visit) error {
	return table(p, visits, "There are no visitors.", "VISITOR\tHOST\tFROM\tUNTIL\tDOORS AND KEYS\tSTATE", func(v admin.Visit) []string {
		state := []string{string(v.State)}
		if v.Pending {
			state = append(state, "not confirmed")
		}
		for _, key := range v.Holds {
			state = append(state, "holds "+string(key))
		}
		places := strings.Join(slices.Concat(v.Doors, v.KeyNames()), ", ")
		return []string{p.Person(v.ID), v.Host.Name, v.ValidFrom.String(), v.ValidUntil.String(), places, strings.Join(state, ", ")}
	})
}

// Pass writes a visitor's pass, with the code alone on the first line.
func (p Printer) Pass(pass admin.Pass) error {
	for _, line := range slices.Concat([]string{pass.Code.Digits, pass.Visit.Name}, pass.Lines()) {
		if err := p.Line("%s", line); err != nil {
			return err
		}
	}
	return nil
}
