package tables

import (
	"cmp"
	"fmt"
	"regexp"
	"strconv"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
)

var (
	midnight    = regexp.MustCompile(`(?i)[ T](0?0:00(:00(\.0+)?)?Z?|12:00(:00)? AM)$`)
	numericDate = regexp.MustCompile(`^(\d{1,4})([-/.]) ?(\d{1,2})[-/.] ?(\d{1,4})\.?$`)
)

// A workbook counts days. Outside these, which are the years 1954 to 2119, a number is
// more likely a year or a typing mistake.
const firstSerial, lastSerial = 20_000, 80_000

func (v value) date() (decision.Date, error) {
	if v.text == "" {
		return decision.Date{}, nil
	}
	if date, err := decision.ParseDate(v.text); err == nil {
		return date, nil
	}
	text := midnight.ReplaceAllString(v.text, "")
	if parts := numericDate.FindStringSubmatch(text); parts != nil {
		return v.numericDate(parts[1], parts[3], parts[4], parts[2])
	}
	for _, layout := range []string{"2 Jan 2006", "2 January 2006", "2-Jan-2006", "Jan 2, 2006", "January 2, 2006", "20060102"} {
		if t, err := time.Parse(layout, text); err == nil {
			return decision.DateOf(t), nil
		}
	}
	if days, err := strconv.ParseFloat(text, 64); err == nil && days >= firstSerial && days <= lastSerial {
		if v.cells.epoch.IsZero() {
			return decision.Date{}, locale.Errorf("%q is a spreadsheet's count of days, whose start the file does not say (format the column as dates like 2027-06-30)", v.text)
		}
		return v.cells.epoch.AddDays(int(days)), nil
	}
	return decision.ParseDate(v.text)
}

// dateOrder holds the first lines that prove each order of a column's dates, or zero.
type dateOrder struct{ dayFirst, monthFirst int }

func (o dateOrder) isMixed() bool { return o.dayFirst > 0 && o.monthFirst > 0 }

var slashedDate = regexp.MustCompile(`\b(\d\d?)[-/] ?(\d\d?)[-/] ?\d{4}\b`)

// order looks through the value's whole column, once.
func (v value) order() dateOrder {
	order, known := v.cells.dateOrders[v.place]
	if known {
		return order
	}
	v.cells.skim(v.cells.header, v.cells.budget, func(r row) bool {
		if v.place >= len(r.cells) {
			return true
		}
		for _, parts := range slashedDate.FindAllStringSubmatch(r.cells[v.place], -1) {
			a, _ := strconv.Atoi(parts[1])
			b, _ := strconv.Atoi(parts[2])
			switch {
			case a > 12 && b <= 12:
				order.dayFirst = cmp.Or(order.dayFirst, r.line)
			case b > 12 && a <= 12:
				order.monthFirst = cmp.Or(order.monthFirst, r.line)
			}
		}
		return !order.isMixed()
	})
	v.cells.dateOrders[v.place] = order
	return order
}

// numericDate reads three numbers. With dots the day comes first, everywhere.
// With slashes or dashes only the numbers in the column can tell.
func (v value) numericDate(first, second, third, separator string) (decision.Date, error) {
	a, _ := strconv.Atoi(first)
	b, _ := strconv.Atoi(second)
	c, _ := strconv.Atoi(third)
	var year, month, day int
	switch {
	case len(first) == 4:
		year, month, day = a, b, c
	case len(third) != 4:
		return decision.Date{}, locale.Errorf("%q is ambiguous without its century (write year-month-day, like 2027-06-30)", v.text)
	case separator == "." || a == b:
		year, month, day = c, b, a
	case v.order().isMixed():
		return decision.Date{}, locale.Errorf("the column has both orders: the day comes first on line %d, and the month on line %d (write year-month-day, like 2027-06-30)",
			v.order().dayFirst, v.order().monthFirst)
	case a > 12 || b <= 12 && v.order().dayFirst > 0:
		year, month, day = c, b, a
	case b > 12 || v.order().monthFirst > 0:
		year, month, day = c, a, b
	default:
		return decision.Date{}, locale.Errorf("%q is ambiguous: the day or the month could come first (write %d-%02d-%02d or %d-%02d-%02d)", v.text, c, b, a, c, a, b)
	}
	date, err := decision.ParseDate(fmt.Sprintf("%04d-%02d-%02d", year, month, day))
	if err != nil {
		return date, locale.Errorf("%q is not a day of the calendar", v.text)
	}
	return date, nil
}
