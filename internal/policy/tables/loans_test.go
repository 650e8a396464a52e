package tables_test

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/keyward-project/keyward/internal/policy/tables"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestLoansAreReadFromAWorkbookOnTheSitesClock(t *testing.T) {
	book, zone := excelize.NewFile(), time.FixedZone("site", 2*60*60)
	must.Do(t, book.SetSheetRow("Sheet1", "A1", &[]string{"Key no", "Name", "Issued on", "Due date"}))
	must.Do(t, book.SetSheetRow("Sheet1", "A2", &[]any{12, "Ann Lee", time.Date(2026, time.September, 1, 8, 15, 0, 0, time.UTC), "30.06.2027"}))
	loans, _, err := tables.ReadLoans(must.Get(book.WriteToBuffer()).Bytes(), "book.xlsx", tables.Options{Zone: zone})
	want := tables.Loan{
		Line: 2, Key: "12", Holder: "Ann Lee",
		From: time.Date(2026, time.September, 1, 8, 15, 0, 0, zone), Due: time.Date(2027, time.June, 30, 23, 59, 0, 0, zone),
	}
	if err != nil || len(loans) != 1 || loans[0] != want {
		t.Errorf("got %+v (%v), want %+v", loans, err, want)
	}
}

func TestALoansTimesMayHaveSeconds(t *testing.T) {
	zone := time.FixedZone("site", 2*60*60)
	loans, _, err := tables.ReadLoans([]byte("key,holder,from,due\nK,Ann,2026-09-01 08:15:30,2026-09-02T16:00:59\n"), "loans.csv", tables.Options{Zone: zone})
	want := tables.Loan{
		Line: 2, Key: "K", Holder: "Ann",
		From: time.Date(2026, time.September, 1, 8, 15, 30, 0, zone), Due: time.Date(2026, time.September, 2, 16, 0, 59, 0, zone),
	}
	if err != nil || len(loans) != 1 || loans[0] != want {
		t.Errorf("got %+v (%v), want %+v", loans, err, want)
	}
}

func TestAListOfLoansHasALimit(t *testing.T) {
	text := "key,holder,from\n" + strings.Repeat("K,Ann,2026-09-01\n", tables.MaxLoans+1)
	if _, _, err := tables.ReadLoans([]byte(text), "loans.csv", tables.Options{}); !errors.Is(err, tables.ErrTooLarge) {
		t.Errorf("got %v, want the limit", err)
	}
}
