package reports

import (
	"bytes"
	"fmt"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestAReportIsInItsReadersLanguageButForTheNamesInCSV(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.lend("van", bob, march(2, 8), march(2, 9), time.Time{})
	who, l := s.root, locale.Pseudo()
	who.Locale = l
	table := s.table(who, inMarch("loans"))
	wantText(t, fmt.Sprint(table.Title, table.Coverage(), must.Get(table.Sheet())),
		l.T("Loans"), l.T("March"), l.T("Holder"), l.T("overdue"), l.Time(march(2, 8), locale.DateTime))
	book := must.Get(excelize.OpenReader(bytes.NewReader(s.file(who, inMarch("key-use"), Workbook))))
	wantText(t, fmt.Sprint(must.Get(book.GetRows(l.T("Report")))), l.T("Hours out"))
	wantText(t, string(s.file(who, inMarch("loans"), CSV)), "loan,key,label,holder,", "2021-03-02T08:00:00+02:00")
}
