package web

import (
	"fmt"
	"html/template"
	"net/url"
	"reflect"
	"strings"
	"sync"
	"time"

	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/server/etag"
)

// templates parses each page when it is first shown, once for each language and each
// time zone that the site has had, because the functions are bound to those.
type templates struct {
	assets *assets

	mu     sync.Mutex // guards parsed
	parsed map[templateKey]*template.Template
}

type templateKey struct{ page, zone, language string }

func (t *templates) lookup(name string, zone *time.Location, l *locale.Locale) (*template.Template, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	key := templateKey{name, zone.String(), l.Code()}
	if found, ok := t.parsed[key]; ok {
		return found, nil
	}
	parsed, err := template.New(name).Funcs(l.Funcs()).Funcs(t.funcs(clock{l, zone, time.Now})).
		ParseFS(files, "templates/parts/*.html", "templates/"+name+".html")
	if err != nil {
		return nil, err
	}
	if t.parsed == nil {
		t.parsed = map[templateKey]*template.Template{}
	}
	t.parsed[key] = parsed
	return parsed, nil
}

func (t *templates) funcs(c clock) template.FuncMap {
	return template.FuncMap{
		"asset": t.assets.url, "assets": t.assets.urls, "icon": icon, "link": link, "etag": etag.Of,
		"when": c.when, "exactly": c.exactly, "ago": c.ago, "inputTime": c.input, "zone": c.zone.String,
		"phase": c.phase, "dates": c.dates, "bound": c.bound, "day": c.day, "weekday": c.ShortWeekday,
		"date":     c.date,
		"sentence": func(text any) string { return sentence(c.T("%v", text)) },
		"capital":  func(text any) string { return capital(c.T("%v", text)) },
		"roleWord": roleWord, "journal": journalName, "gatewayState": gatewayState,
		"changedValue": changedValue, "field": message.FieldName, "fieldLabel": fieldLabel, "week": c.Week, "hasPrefix": strings.HasPrefix,
		"tag":       func(tone tone, icon, text string) tag { return tag{tone, icon, locale.Verbatim(text)} },
		"empty":     func(icon, title, advice string) empty { return empty{icon, title, advice} },
		"languages": locale.All, "languageName": func(code string) string { return locale.Choose(code).Name() },
		"picker": newPicker, "commas": commas, "accessTabs": accessTabs, "settingsTabs": settingsTabs,
	}
}

// tone is a class of base.css that colours a state.
type tone string

const (
	tonePlain tone = "plain"
	toneInfo  tone = "info"
	toneGood  tone = "good"
	toneWarn  tone = "warn"
	toneBad   tone = "bad"
)

// tag is a state, told three ways so that colour is never the only one.
type tag struct {
	Tone tone
	Icon string
	Text locale.Phrase
}

// empty stands in for a list that has nothing in it, and says what to do next.
type empty struct{ Icon, Title, Advice string }

// link returns a path with a query made of names and values, leaving out the
// values that are empty or zero.
func link(path string, pairs ...any) string {
	query := url.Values{}
	for i := 0; i+1 < len(pairs); i += 2 {
		value := fmt.Sprint(pairs[i+1])
		if value != "" && !reflect.ValueOf(pairs[i+1]).IsZero() {
			query.Add(fmt.Sprint(pairs[i]), value)
		}
	}
	return (&url.URL{Path: path, RawQuery: query.Encode()}).String()
}

// commas joins the items of any list.
func commas(list reflect.Value) string {
	var items []string
	for _, item := range list.Seq2() {
		items = append(items, fmt.Sprint(item))
	}
	return strings.Join(items, ", ")
}
