package stocktake

import (
	"cmp"
	"context"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/pdf"
)

// OnRecord says where the records have the key.
func (l Line) OnRecord() locale.Phrase { return locale.Func(l.onRecord) }

func (l Line) onRecord(language *locale.Locale) string {
	reader := message.Reader{Locale: language}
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
	l := who.Locale
	clock := func(t time.Time) string { return l.Time(t.In(zone), locale.DateTime) }
	title, asOf := l.T("Stocktake %d", id), cmp.Or(count.Finished, now())
	d := pdf.New(pdf.Options{Title: title, Created: asOf})
	d.SetFooterFunc(func() {
		d.SetFontSize(8)
		d.SetFontStyle(pdf.Regular)
		d.SetY(-12)
		d.CellFormat(0, 4, l.T("%s, page %d", title, d.PageNo()), "", 0, "R", false, 0, "")
	})
	d.AddPage()
	heading(d, 18, title)
	facts := []string{
		l.T("Keys: %s", count.Covers()),
		l.T("Started %s by %s", clock(count.Started), count.StartedBy),
		l.T("Not finished. This is the count as of %s (%s).", clock(asOf), zone),
	}
	if !count.Finished.IsZero() {
		facts[2] = l.T("Finished %s by %s (%s)", clock(asOf), count.FinishedBy, zone)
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
		heading(d, 12, l.T("%s: %d", verdict.Title(), len(lines)))
		for _, line := range lines {
			finding := line.Explanation
			if line.Mark != Unmarked {
				finding += "\n" + l.T("Marked by %s, %s", line.MarkedBy, clock(line.Marked))
			}
			d.Row([]float64{50, 48, 82}, string(line.Key)+"\n"+line.Label, line.OnRecord().In(l), finding)
		}
	}
	return d.Bytes()
}

// Covers says which keys the reader sees of a stocktake.
func (s Summary) Covers() locale.Phrase { return locale.Func(s.covers) }

func (s Summary) covers(l *locale.Locale) string {
	reader := message.Reader{Locale: l}
	switch {
	case s.Partial:
		return reader.Say(reason.New("stocktake_covers_part"))
	case s.Group != "":
		return s.Group
	}
	return reader.Say(reason.New("stocktake_covers_site"))
}

func heading(d *pdf.Document, size float64, text string) {
	d.SetFontSize(size)
	d.SetFontStyle(pdf.Bold)
	d.MultiCell(0, size*0.6, text, "", "L", false)
	d.SetFontSize(9)
	d.SetFontStyle(pdf.Regular)
}
