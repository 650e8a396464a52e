package output

import (
	"encoding/json"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/internal/policy/analysis"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/keystate"
)

// fittingKey is a key to a lost key's locks. It has a number if it is a copy.
type fittingKey struct {
	Number string       `json:"number,omitempty"`
	Copy   int          `json:"copy,omitempty"`
	Key    keystate.Key `json:"key"`
}

// Loss writes the locks to change for a lost key, and then its copies and the other keys to them.
func (p Printer) Loss(loss admin.Loss) error {
	copies, others := []fittingKey{}, []keystate.Key{}
	for _, c := range loss.Copies {
		copies = append(copies, fittingKey{c.Number, c.Copy, c.Key.Key})
	}
	rows := slices.Clip(copies)
	for _, k := range loss.Others {
		others, rows = append(others, k.Key), append(rows, fittingKey{Key: k.Key})
	}
	if p.JSON {
		return json.NewEncoder(p.Out).Encode(struct {
			Doors  []admin.Door   `json:"doors"`
			Copies []fittingKey   `json:"copies"`
			Others []keystate.Key `json:"other_keys"`
		}{loss.Doors, copies, others})
	}
	names := []string{"none is recorded"}
	for i, door := range loss.Doors {
		names = append(names[:i], door.Name)
	}
	if err := p.Line("Locks to change: %s.", strings.Join(names, ", ")); err != nil {
		return err
	}
	return table(p, rows, "No other copy or key is recorded.", "KEY\tLABEL\tIS\tSTATE\tHOLDER", func(k fittingKey) []string {
		is := "another key to these locks"
		if k.Number != "" {
			is = analysis.Copy{Number: k.Number, Copy: k.Copy}.String()
		}
		return []string{string(k.Key.ID), k.Key.Label, is, string(k.Key.State), p.Person(k.Key.Holder)}
	})
}
