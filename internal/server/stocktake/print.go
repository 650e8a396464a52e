package stocktake

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/pdf"
)

// OnRecord says where the records have the key.
func (l Line) OnRecord() string {
	var reader message.Reader
	switch {
	case l.State == decision.Issued:
		return reader.Say(reason.New("stocktake_place_holder", reason.Text("name", l.HolderName)))
	case l.State == decision.Missing:
		return reader.Say(reason.New("stocktake_place_lost"))
	case l.Cabinet != "":
		return reader.Say(reason.New("stocktake_place_slot", reason.Text("cabinet", l.Cabinet), reason.Number("slot", l.Slot)))
	}
	return reader.Say(reason.New("stocktake_place_desk"))
}

// Print returns [Service.Get] as a PDF, with the differences first.
func (s *Service) Print(ctx context.Context, who authz.Principal, id int64) ([]byte, error) {
	count, err := s.Get(ctx, who, id)
	if err != nil {
		return nil, err
	}
	zone, err := s.admin.Location(ctx)
	if err != nil {
		return nil, err
	}
	clock := func(t time.Time) string { return t.In(zone).Format("2 Jan 2006 15:04") }
	title, asOf := fmt.Sprintf("Stocktake %d", id), cmp.Or(count.Finished, now())
	d := pdf.New(pdf.Options{Title: title, Created: asOf})
	d.SetFooterFunc(func() {
		d.SetFontSize(8)
		d.SetFontStyle(pdf.Regular)
		d.SetY(-12)
		d.CellFormat(0, 4, fmt.Sprintf("%s, page %d", title, d.PageNo()), "", 0, "R", false, 0, "")
	})
	d.AddPage()
	heading(d, 18, title)
	facts := []string{
		"Keys: " + count.Covers(),
		fmt.Sprintf("Started %s by %s", clock(count.Started), count.StartedBy),
		fmt.Sprintf("Not finished. This is the count as of %s (%s).", clock(asOf), zone),
	}
	if !count.Finished.IsZero() {
		facts[2] = fmt.Sprintf("Finished %s by %s (%s)", clock(asOf), count.FinishedBy, zone)
	}
	for _, fact := range facts {
		d.MultiCell(0, 5, fact, "", "L", false)
	}
	for _, verdict := range Verdicts() {
		lines := count.With(verdict)
		if len(lines) == 0 && verdict != Difference {
			continue
		}
		d.MakeRoom(30)
		d.Ln(5)
		heading(d, 12, fmt.Sprintf("%s: %d", verdict.Title(), len(lines)))
		for _, line := range lines {
			finding := line.Explanation
			if line.Mark != Unmarked {
				finding += fmt.Sprintf("\nMarked by %s, %s", line.MarkedBy, clock(line.Marked))
			}
			d.Row([]float64{50, 48, 82}, string(line.Key)+"\n"+line.Label, line.OnRecord(), finding)
		}
	}
	return d.Bytes()
}

// Covers says which keys the reader sees of a stocktake.
func (s Summary) Covers() string {
	if s.Partial {
		return message.Reader{}.Say(reason.New("stocktake_covers_part"))
	}
	return cmp.Or(s.Group, message.Reader{}.Say(reason.New("stocktake_covers_site")))
}

func heading(d *pdf.Document, size float64, text string) {
	d.SetFontSize(size)
	d.SetFontStyle(pdf.Bold)
	d.MultiCell(0, size*0.6, text, "", "L", false)
	d.SetFontSize(9)
	d.SetFontStyle(pdf.Regular)
}
