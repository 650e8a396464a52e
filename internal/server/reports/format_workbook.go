package reports

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/xuri/excelize/v2"
)

// drawWorkbook puts the rows on the first sheet, with nothing above their headings,
// so that they can be sorted and filtered. Text is stored as text, never as a formula.
func drawWorkbook(t *Table) ([]byte, error) {
	book := excelize.NewFile()
	defer book.Close()
	rowsSheet := t.locale.T("sheet of a workbook|Report")
	if err := book.SetSheetName(book.GetSheetName(0), rowsSheet); err != nil {
		return nil, err
	}
	chart, err := addRows(book, rowsSheet, t)
	if err != nil {
		return nil, err
	}
	if err := errors.Join(addChart(book, t.locale.T("sheet of a workbook|Chart"), chart), addAbout(book, t)); err != nil {
		return nil, err
	}
	file, err := book.WriteToBuffer()
	if err != nil {
		return nil, err
	}
	return file.Bytes(), nil
}

func addRows(book *excelize.File, rowsSheet string, t *Table) (chart Chart, _ error) {
	const textFormat = 49 // "@", under which a cell stays text when it is edited
	bold, errBold := book.NewStyle(&excelize.Style{Font: &excelize.Font{Bold: true}})
	asText, errText := book.NewStyle(&excelize.Style{NumFmt: textFormat})
	asTime, errTime := book.NewStyle(&excelize.Style{CustomNumFmt: new("yyyy-mm-dd hh:mm")})
	out, err := book.NewStreamWriter(rowsSheet)
	if err := errors.Join(errBold, errText, errTime, err); err != nil {
		return chart, err
	}
	cells := make([]any, len(t.Columns))
	for i, c := range t.Columns {
		heading := c.Name // which is English, and what programs know
		if t.locale != nil && c.Title != "" {
			heading = c.Title
		}
		cells[i] = excelize.Cell{StyleID: bold, Value: heading}
	}
	frozen := &excelize.Panes{Freeze: true, YSplit: 1, TopLeftCell: "A2", ActivePane: "bottomLeft"}
	if err := errors.Join(out.SetColWidth(1, len(cells), 19), out.SetPanes(frozen), out.SetRow("A1", cells)); err != nil {
		return chart, err
	}
	line := 1
	for row, err := range t.limited(MaxWorkbookRows) {
		if err != nil {
			return chart, err
		}
		for i, c := range row {
			switch {
			case t.Columns[i].Numeric():
				cells[i] = math.Round(c.Number*10) / 10
			case !c.Time.IsZero():
				cells[i] = excelize.Cell{StyleID: asTime, Value: wallClock(c.Time.In(t.Made.Location()))}
			case c.Text != "":
				cells[i] = excelize.Cell{StyleID: asText, Value: c.Text}
			default:
				cells[i] = nil
			}
		}
		line++
		if err := out.SetRow(fmt.Sprint("A", line), cells); err != nil {
			return chart, err
		}
		t.plot(&chart, row)
	}
	return chart, out.Flush()
}

// wallClock drops a time's zone, since a workbook has none.
func wallClock(at time.Time) time.Time {
	_, offset := at.Zone()
	return at.Add(time.Duration(offset) * time.Second).UTC().Truncate(time.Second)
}

func addChart(book *excelize.File, chartSheet string, chart Chart) error {
	if len(chart.Bars) == 0 {
		return nil
	}
	if _, err := book.NewSheet(chartSheet); err != nil {
		return err
	}
	for i, bar := range chart.Bars {
		if err := book.SetSheetRow(chartSheet, fmt.Sprint("A", i+1), &[]any{bar.Label, bar.Value}); err != nil {
			return err
		}
	}
	cells := func(column string) string {
		return fmt.Sprintf("'%s'!$%[2]s$1:$%[2]s$%d", chartSheet, column, len(chart.Bars))
	}
	return errors.Join(book.SetColWidth(chartSheet, "A", "A", 32), book.AddChart(chartSheet, "D1", &excelize.Chart{
		Type: excelize.Bar, Series: []excelize.ChartSeries{{Categories: cells("A"), Values: cells("B")}},
		Title: excelize.ChartTitle{Paragraph: []excelize.RichTextRun{{Text: chart.Title}}}, Legend: excelize.ChartLegend{Position: "none"},
		XAxis: excelize.ChartAxis{ReverseOrder: true}, VaryColors: new(false), Dimension: excelize.ChartDimension{Width: 720, Height: 440},
	}))
}

func addAbout(book *excelize.File, t *Table) error {
	aboutSheet := t.locale.T("sheet of a workbook|About")
	if _, err := book.NewSheet(aboutSheet); err != nil {
		return err
	}
	lines := append([]string{t.Title, t.locale.T("Made %s", t.clock(t.Made))}, t.preamble()...)
	return book.SetSheetCol(aboutSheet, "A1", &lines)
}
