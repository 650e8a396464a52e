package output

import (
	"encoding/json"
	"fmt"
	"strings"

	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/receipt"
	"github.com/keyward-project/keyward/internal/server/stocktake"
)

// Labels lists which code belongs on which key.
func (p Printer) Labels(labels []admin.Label) error {
	return table(p, labels, "No key matches.", "CODE\tKEY\tLABEL", func(l admin.Label) []string { return []string{l.Code, string(l.Key), l.Label} })
}

// Stocktakes lists stocktakes.
func (p Printer) Stocktakes(list []stocktake.Summary) error {
	return table(p, list, "There are no stocktakes.", "ID\tKEYS\tSTARTED\tFINISHED", func(s stocktake.Summary) []string {
		return []string{fmt.Sprint(s.ID), s.Covers().String(), p.time(s.Started), p.time(s.Finished)}
	})
}

// Stocktake lists a stocktake's keys, the differences first.
func (p Printer) Stocktake(count stocktake.Count) error {
	if p.JSON {
		return json.NewEncoder(p.Out).Encode(count)
	}
	var lines []stocktake.Line
	for _, verdict := range stocktake.Verdicts() {
		lines = append(lines, count.With(verdict)...)
	}
	return table(p, lines, "It has no keys.", "KEY\tON RECORD\tVERDICT\tFINDING", func(l stocktake.Line) []string {
		return []string{string(l.Key), l.OnRecord().String(), strings.ReplaceAll(string(l.Verdict), "_", " "), l.Explanation}
	})
}

// Receipts lists receipts.
func (p Printer) Receipts(list []receipt.Receipt) error {
	return table(p, list, "There are no receipts.", "ID\tPERSON\tMADE\tSIGNED\tKEYS", func(r receipt.Receipt) []string {
		var keys phrases
		for _, l := range r.Loans {
			keys.add("", string(l.Key))
		}
		return []string{fmt.Sprint(r.ID), p.Person(r.Person), p.time(r.Made), p.time(r.Signed), keys.String()}
	})
}
