package locale

import (
	"strconv"
	"strings"
	"time"
)

// Number writes a whole number with its thousands apart.
func (l *Locale) Number(n int) string {
	digits := strconv.Itoa(n)
	for i := len(digits) - 3; i > 0 && digits[i-1] != '-'; i -= 3 {
		digits = digits[:i] + l.T("between thousands|,") + digits[i:]
	}
	return digits
}

// Decimal rewrites a number such as "12.5" with the language's decimal sign.
func (l *Locale) Decimal(number string) string {
	return strings.Replace(number, ".", l.T("decimal sign|."), 1)
}

// Layout is a way to write a time. Its fields are those of [Locale.Time].
type Layout string

// The layouts, with their English form as the message.
var (
	Clock           = Layout(Mark("layout|{time}"))
	ShortDay        = Layout(Mark("layout|{day} {mon}"))
	ShortDayTime    = Layout(Mark("layout|{day} {mon} {time}"))
	Date            = Layout(Mark("layout|{day} {mon} {year}"))
	DateTime        = Layout(Mark("layout|{day} {mon} {year} {time}"))
	WeekdayDay      = Layout(Mark("layout|{wkd} {day} {mon}"))
	WeekdayDayTime  = Layout(Mark("layout|{wkd} {day} {mon} {time}"))
	WeekdayDate     = Layout(Mark("layout|{wkd} {day} {mon} {year}"))
	WeekdayDateTime = Layout(Mark("layout|{wkd} {day} {mon} {year} {time}"))
	LongDay         = Layout(Mark("layout|{weekday} {day} {month}"))
	LongDate        = Layout(Mark("layout|{weekday} {day} {month} {year}"))
	LongDateTime    = Layout(Mark("layout|{weekday} {day} {month} {year}, {time} {zone}"))
	Month           = Layout(Mark("layout|{month} {year}"))
	// Numeric and NumericTime are for messages and tables.
	Numeric     = Layout(Mark("layout|{year}-{mm}-{dd}"))
	NumericTime = Layout(Mark("layout|{year}-{mm}-{dd} {time}"))
)

// Time writes t, in the zone that it has, to the minute.
func (l *Locale) Time(t time.Time, layout Layout) string { return l.time(t, layout, "15:04") }

// Exactly is [Locale.Time] to the second.
func (l *Locale) Exactly(t time.Time, layout Layout) string { return l.time(t, layout, "15:04:05") }

func (l *Locale) time(t time.Time, layout Layout, clock string) string {
	var text strings.Builder
	for rest := l.Lookup(string(layout)); rest != ""; {
		var literal, field string
		literal, rest, _ = strings.Cut(rest, "{")
		field, rest, _ = strings.Cut(rest, "}")
		text.WriteString(literal)
		text.WriteString(l.field(t, field, clock))
	}
	return text.String()
}

func (l *Locale) field(t time.Time, name, clock string) string {
	switch name {
	case "weekday":
		return l.Weekday(t.Weekday())
	case "wkd":
		return l.ShortWeekday(t.Weekday())
	case "month":
		return nth(l.T("list|January, February, March, April, May, June, July, August, September, October, November, December"), int(t.Month())-1)
	case "mon":
		return nth(l.T("list|Jan, Feb, Mar, Apr, May, Jun, Jul, Aug, Sep, Oct, Nov, Dec"), int(t.Month())-1)
	case "time":
		return t.Format(clock)
	}
	return t.Format(numericFields[name])
}

var numericFields = map[string]string{"day": "2", "dd": "02", "mm": "01", "year": "2006", "zone": "MST"}

// Weekday names a day of the week.
func (l *Locale) Weekday(day time.Weekday) string {
	return nth(l.T("list|Sunday, Monday, Tuesday, Wednesday, Thursday, Friday, Saturday"), int(day))
}

// ShortWeekday names a day of the week in a few letters.
func (l *Locale) ShortWeekday(day time.Weekday) string {
	return nth(l.T("list|Sun, Mon, Tue, Wed, Thu, Fri, Sat"), int(day))
}

// nth is empty if a translator left the list short.
func nth(list string, n int) string {
	if names := strings.Split(list, ", "); n < len(names) {
		return names[n]
	}
	return ""
}

// Week returns the days in the order of the language's calendars.
func (l *Locale) Week() (days [7]time.Weekday) {
	first, _ := strconv.Atoi(l.T("first day of the week with sunday as zero|1"))
	for i := range days {
		days[i] = time.Weekday((first + i) % len(days))
	}
	return days
}

// Span writes a duration in its largest whole unit.
func (l *Locale) Span(d time.Duration) string {
	switch {
	case d < time.Minute:
		return l.T("under a minute")
	case d < 2*time.Hour:
		return l.N(int(d/time.Minute), "%s minute", "%s minutes")
	case d < 48*time.Hour:
		return l.N(int(d/time.Hour), "%s hour", "%s hours")
	default:
		return l.N(int(d/(24*time.Hour)), "%s day", "%s days")
	}
}

// Ago is [Locale.Span] for the time since something. Many languages decline the unit.
func (l *Locale) Ago(d time.Duration) string {
	switch {
	case d < time.Minute:
		return l.T("under a minute ago")
	case d < 2*time.Hour:
		return l.N(int(d/time.Minute), "%s minute ago", "%s minutes ago")
	case d < 48*time.Hour:
		return l.N(int(d/time.Hour), "%s hour ago", "%s hours ago")
	default:
		return l.N(int(d/(24*time.Hour)), "%s day ago", "%s days ago")
	}
}
