package locale

import (
	"errors"
	"fmt"
	"html/template"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

var aTime = time.Date(2031, time.March, 8, 14, 5, 9, 0, time.UTC)

func TestThePersonChoosesBeforeTheBrowserAndTheSite(t *testing.T) {
	for _, c := range []struct{ person, browser, site, want string }{
		{"lv", "de-DE,de;q=0.9", "de", "lv"},
		{"en", "de", "de", "en"},
		{"", "fr-CH, fr;q=0.9, en;q=0.7, de;q=0.8", "lv", "de"},
		{"", "de-AT", "lv", "de"},
		{"", "fr", "lv", "lv"},
		{"", "*", "lv", "lv"},
		{"xx", ";;;", "", "en"},
		{"", "de," + strings.Repeat("fr,", 1000), "lv", "de"},
		{"", strings.Repeat("x", 1000), "lv", "lv"},
		{"", "en-XA", "de", "en-XA"},
	} {
		if got := Choose(c.person, c.browser, c.site).Code(); got != c.want {
			t.Errorf("Choose(%q, %.40q, %q) = %s, want %s", c.person, c.browser, c.site, got, c.want)
		}
	}
}

func TestPluralsDatesAndNumbersFollowTheLanguage(t *testing.T) {
	for code, want := range map[string]string{
		"en": `English; 1,234,567; 12.5; Saturday 8 March 2031; 2031-03-08 14:05:09; "Gym"; 1 minute, 11 minutes, 21 minutes, 5 days ago`,
		"de": `Deutsch; 1.234.567; 12,5; Samstag, 8. März 2031; 08.03.2031 14:05:09; „Gym“; 1 Minute, 11 Minuten, 21 Minuten, vor 5 Tagen`,
		"lv": "Latviešu; 1\u00a0234\u00a0567; 12,5; sestdiena, 2031. gada 8. marts; 08.03.2031. 14:05:09; “Gym”; 1 minūte, 11 minūtes, 21 minūte, pirms 5 dienām",
	} {
		l, _ := Named(code)
		got := fmt.Sprintf("%s; %s; %s; %s; %s; %s; %s, %s, %s, %s", l.Name(), l.Number(1234567), l.Decimal("12.5"), l.Time(aTime, LongDate),
			l.Exactly(aTime, NumericTime), l.Quote("Gym"), l.Span(time.Minute), l.Span(11*time.Minute), l.Span(21*time.Minute), l.Ago(5*24*time.Hour))
		if got != want || l.Week()[0] != time.Monday || l.Week()[6] != time.Sunday {
			t.Errorf("got  %s, and the week %v\nwant %s", got, l.Week(), want)
		}
	}
}

func TestAnErrorIsTranslatedThroughWhatWrapsIt(t *testing.T) {
	inner := errkind.Errorf(errkind.ErrInvalid, "no %s named %q", T("door"), "Gym")
	err := fmt.Errorf("row 3: %w", errors.Join(errkind.Errorf(errkind.ErrInvalid, "stop: %w", inner), errors.New("plain")))
	if got, want := Pseudo().Error(err), "row 3: šţóóþ: ñóó đóóóóŕ ñááɱééđ \"Gym\"\nplain"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
	if got, want := err.Error(), "row 3: stop: no door named \"Gym\"\nplain"; got != want {
		t.Errorf("in English it is %q, want %q", got, want)
	}
}

func TestUsersTextStaysTextInAMessage(t *testing.T) {
	data := struct {
		Name string
		When template.HTML
	}{`<i>"%s"|&`, "<time>now</time>"}
	const escaped = "&lt;i&gt;&#34;%s&#34;|&amp;"
	for source, want := range map[string]string{
		`{{t "verb|Open %s" .Name}}`:                        "Open " + escaped,
		`{{t "<b>%s</b> is in" .Name}}`:                     "<b>" + escaped + "</b> is in",
		`{{t "%s, %s" .Name .When}}`:                        escaped + ", <time>now</time>",
		`<a title="{{t "%s, %s" .Name .When}}">`:            `<a title="` + escaped + `, now">`,
		`{{tn 1 "A key for %[2]s" "%s keys for %s" .Name}}`: "A key for " + escaped,
		`{{tn 2000 "<b>%s</b> key" "<b>%s</b> keys"}}`:      "<b>2,000</b> keys",
	} {
		var got strings.Builder
		must.Do(t, template.Must(template.New("").Funcs((*Locale)(nil).Funcs()).Parse(source)).Execute(&got, data))
		if got.String() != want {
			t.Errorf("%s = %s, want %s", source, &got, want)
		}
	}
}
