package locale

import (
	"fmt"
	"html/template"
	"reflect"
	"strings"
)

// Funcs returns the functions that templates translate with:
//
//	{{t "Due %s" (when .Due)}}
//	{{tn .Count "%s key" "%s keys"}}
//	{{say .Label}}  for a [Translator], an error, or a string from [Mark]
//	{{count .Total}}
//
// A message may hold inline markup, and an argument may be [template.HTML]. The
// result is then HTML in which every other argument is escaped. Otherwise it is
// a string, which other functions take and the template escapes.
func (l *Locale) Funcs() template.FuncMap {
	return template.FuncMap{
		"t": func(message string, args ...any) any {
			return l.markup(message, indirect(args), func(args []any) string { return l.T(message, args...) })
		},
		"tn": func(number reflect.Value, one, many string, args ...any) any {
			n := int(number.Convert(reflect.TypeFor[int]()).Int())
			return l.markup(many, indirect(args), func(args []any) string { return l.N(n, one, many, args...) })
		},
		"say": func(text any) string {
			if message, ok := text.(string); ok {
				return l.Lookup(message)
			}
			return l.fill("%v", []any{text})
		},
		"count": l.Number, "quote": l.Quote, "language": l.Code,
	}
}

// indirect follows pointers to plain values, as a template does when it prints one.
func indirect(args []any) []any {
	for i, arg := range args {
		if v := reflect.ValueOf(arg); v.Kind() == reflect.Pointer && !v.IsNil() && v.NumMethod() == 0 {
			args[i] = v.Elem().Interface()
		}
	}
	return args
}

func (l *Locale) markup(message string, args []any, say func([]any) string) any {
	isHTML := strings.Contains(message, "<")
	escaped := make([]any, len(args))
	for i, arg := range args {
		if html, ok := arg.(template.HTML); ok {
			isHTML, escaped[i] = true, html
		} else {
			escaped[i] = escapedArg{l, arg}
		}
	}
	if isHTML {
		return template.HTML(say(escaped))
	}
	return say(args)
}

// escapedArg is formatted as its value would be, and then escaped for HTML.
type escapedArg struct {
	locale *Locale
	value  any
}

func (e escapedArg) Format(state fmt.State, verb rune) {
	template.HTMLEscape(state, []byte(e.locale.fill(fmt.FormatString(state, verb), []any{e.value})))
}
