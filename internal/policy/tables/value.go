package tables

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/policy/policyfile"
)

// value is one cell. Its methods read it as people and spreadsheets write it,
// and refuse what could mean two things. An empty cell is the zero value.
type value struct {
	cells *cells
	binding
	text string
}

func (v value) plain() (string, error) { return v.text, nil }

var (
	// zeroFraction is how a whole number looks in a column formatted with decimals.
	zeroFraction = regexp.MustCompile(`^(\d+)[.,]00?$`)
	scientific   = regexp.MustCompile(`^\d([.,]\d+[eE][+-]?|[eE][+-])\d+$`)
)

// digits undoes a number's formatting, where nothing was lost by it.
func digits(text string) string {
	text = strings.TrimPrefix(text, "'")
	if strings.HasSuffix(text, "0") && strings.ContainsAny(text, ".,") {
		return zeroFraction.ReplaceAllString(text, "$1")
	}
	return text
}

// whole also undoes scientific notation that still shows every digit: 1.2E+01
// is 12, but 1.2E+02 may have been 123.
func whole(text string) string {
	if !scientific.MatchString(text) {
		return digits(text)
	}
	mantissa, _, _ := strings.Cut(strings.ToUpper(text), "E")
	n, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64)
	if plain := strconv.FormatFloat(n, 'f', -1, 64); err == nil && len(plain) <= min(max(len(mantissa)-1, 1), exactDigits) {
		return plain
	}
	return text
}

func (v value) number() (int, error) {
	if v.text == "" {
		return 0, nil
	}
	n, err := strconv.Atoi(whole(v.text))
	if err != nil {
		return 0, locale.Errorf("%q is not a whole number (write digits only)", v.text)
	}
	return n, nil
}

// id reads the NULL of a database dump as none.
func (v value) id() (int64, error) {
	if v.text == "" || strings.EqualFold(v.text, "null") || v.text == `\N` {
		return 0, nil
	}
	id, err := strconv.ParseInt(whole(v.text), 10, 64)
	if err != nil || id < 1 {
		return 0, locale.Errorf("%q is not an id (write digits only, from 1 up)", v.text)
	}
	return id, nil
}

func (v value) idRef() (policyfile.Ref, error) {
	id, err := v.id()
	return policyfile.Ref{ID: id}, err
}

func (v value) nameRef() (policyfile.Ref, error) { return policyfile.Ref{Name: v.text}, nil }

func (v value) boolean() (bool, error) {
	switch v.text {
	case "true", "1", "t", "T", "x", "X", "✓", "✔":
		return true, nil
	case "false", "0", "f", "F", "":
		return false, nil
	}
	word := normal(v.text)
	if !yesWords.has(word) && !noWords.has(word) || strings.Contains(v.text, "?") {
		return false, locale.Errorf("%q is neither yes nor no", v.text)
	}
	return yesWords.has(word), nil
}

func (v value) duration() (time.Duration, error) {
	if v.text == "" {
		return 0, nil
	}
	d, err := time.ParseDuration(v.text)
	if err != nil {
		return 0, locale.Errorf("%q is not a duration (write it like 30m or 8h)", v.text)
	}
	return d, nil
}

// timeOfDay returns text for [decision.ParseTimeOfDay]. A workbook stores a
// time as a fraction of a day.
func (v value) timeOfDay() (string, error) {
	if day, err := strconv.ParseFloat(v.text, 64); err == nil && !v.cells.epoch.IsZero() && day >= 0 && day < 1 {
		minutes := int(math.Round(day * 24 * 60))
		return fmt.Sprintf("%02d:%02d", minutes/60, minutes%60), nil
	}
	for _, layout := range []string{"15:04:05", "3:04 PM", "3:04:05 PM"} {
		if t, err := time.Parse(layout, strings.ToUpper(v.text)); err == nil && t.Second() == 0 {
			return t.Format("15:04"), nil
		}
	}
	return v.text, nil
}

func (v value) instant() (i policyfile.Instant, err error) {
	err = i.UnmarshalText([]byte(v.text))
	return i, err
}

// listOf reads a cell that holds several items, and never returns nil.
func listOf[T any](read func(value) (T, error)) func(value) ([]T, error) {
	return func(v value) ([]T, error) {
		list := []T{}
		for text := range strings.FieldsFuncSeq(v.text, isListSeparator) {
			if v.text = trim(text); v.text == "" {
				continue
			}
			if err := v.cells.budget.spendEntry(); err != nil {
				return nil, err
			}
			item, err := read(v)
			if err != nil {
				return nil, err
			}
			list = append(list, item)
		}
		return list, nil
	}
}

func isListSeparator(r rune) bool { return r == ';' || r == '|' || r == '\n' }

// period reads "mon-fri 07:00-19:00" or "sat sun 09:00-12:00".
func (v value) period() (policyfile.Period, error) {
	period := policyfile.Period{At: v.cells.at()}
	words := strings.Fields(strings.NewReplacer(",", " ", " - ", "-", "–", "-").Replace(v.text))
	if len(words) < 2 || len(words) > 64 {
		return period, locale.Errorf("%q is not a period (write it like mon-fri 07:00-19:00)", v.text)
	}
	period.Days = make([]policyfile.Days, len(words)-1)
	for i := range period.Days {
		if err := period.Days[i].UnmarshalText([]byte(words[i])); err != nil {
			return period, err
		}
	}
	first, last, _ := strings.Cut(words[len(words)-1], "-")
	from, err := decision.ParseTimeOfDay(first)
	if err != nil {
		return period, err
	}
	to, err := decision.ParseTimeOfDay(last)
	period.From, period.To = &from, &to
	return period, err
}

func formatPeriod(p policyfile.Period) string {
	return fmt.Sprintf("%s %s-%s", join(p.Days, policyfile.Days.String, " "), p.From, p.To)
}

func join[T any](list []T, format func(T) string, separator string) string {
	texts := make([]string, len(list))
	for i, item := range list {
		texts[i] = format(item)
	}
	return strings.Join(texts, separator)
}
