package output

import (
	"strconv"

	"github.com/keyward-project/keyward/internal/server/admin"
)

// LoanImport writes what became of each row of a list of loans, or would.
func (p Printer) LoanImport(result admin.LoanImport, dryRun bool) error {
	for _, note := range result.Notes {
		if err := p.Line("Note: %s", note); err != nil {
			return err
		}
	}
	err := table(p, result.Rows, "The file lists no loans.", "LINE\tKEY\tHOLDER\tFROM\tDUE\tOUTCOME\tNOTES", func(r admin.LoanRow) []string {
		return []string{strconv.Itoa(r.Line), string(r.Key), r.HolderName, p.time(r.From), p.time(r.Due), string(r.Outcome), r.Note}
	})
	if err != nil {
		return err
	}
	added, sent, unchanged := result.Count(admin.RowAdded), result.Count(admin.RowSent), result.Count(admin.RowUnchanged)
	if dryRun {
		return p.Line("Dry run: %d to add, %d to send to cabinets, %d unchanged, %d faulty.", added, sent, unchanged, result.Count(admin.RowFaulty))
	}
	return p.Line("Imported: %d added, %d sent to cabinets, %d unchanged.", added, sent, unchanged)
}
