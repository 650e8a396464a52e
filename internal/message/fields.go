package message

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/keyward-project/keyward/internal/locale"
)

// FieldName names a field of a record or a form, such as "key_limit", in small letters.
func FieldName(field string) locale.Phrase {
	name := strings.ReplaceAll(field, "_", " ")
	if slices.Contains(fieldNames, "field|"+name) {
		return locale.Marked("field|" + name)
	}
	return locale.Verbatim(name)
}

var fieldNames = []string{
	locale.Mark("field|active"), locale.Mark("field|ask on return"), locale.Mark("field|badge"), locale.Mark("field|badges"),
	locale.Mark("field|cabinet"), locale.Mark("field|calendar"), locale.Mark("field|calendar hours"),
	locale.Mark("field|category"), locale.Mark("field|collect within"), locale.Mark("field|contains"), locale.Mark("field|copy"),
	locale.Mark("field|date"), locale.Mark("field|dates"), locale.Mark("field|disabled"), locale.Mark("field|door"),
	locale.Mark("field|door group"), locale.Mark("field|doors"), locale.Mark("field|due"), locale.Mark("field|due after"),
	locale.Mark("field|due at"), locale.Mark("field|duress pin"), locale.Mark("field|effect"), locale.Mark("field|email"),
	locale.Mark("field|ended"), locale.Mark("field|event"), locale.Mark("field|except"), locale.Mark("field|except calendars"),
	locale.Mark("field|exempt"), locale.Mark("field|expires"), locale.Mark("field|extension length"),
	locale.Mark("field|extension limit"), locale.Mark("field|extra time"), locale.Mark("field|first name"),
	locale.Mark("field|from"), locale.Mark("field|group"), locale.Mark("field|groups"), locale.Mark("field|holder"),
	locale.Mark("field|host"), locale.Mark("field|id"), locale.Mark("field|key"), locale.Mark("field|key group"),
	locale.Mark("field|key limit"), locale.Mark("field|keys"), locale.Mark("field|label"), locale.Mark("field|last name"),
	locale.Mark("field|location"), locale.Mark("field|looked after by"), locale.Mark("field|memberships"),
	locale.Mark("field|name"), locale.Mark("field|number"), locale.Mark("field|opens"), locale.Mark("field|out of service"),
	locale.Mark("field|overdue blocks"), locale.Mark("field|parent"), locale.Mark("field|people needed"),
	locale.Mark("field|person"), locale.Mark("field|phone"), locale.Mark("field|pin"), locale.Mark("field|pool"),
	locale.Mark("field|qualifications"), locale.Mark("field|reason"), locale.Mark("field|requires"),
	locale.Mark("field|reservation length"), locale.Mark("field|reservation limit"), locale.Mark("field|resolution"),
	locale.Mark("field|revoked"), locale.Mark("field|roles"), locale.Mark("field|schedule"), locale.Mark("field|serial"),
	locale.Mark("field|series"), locale.Mark("field|skip"), locale.Mark("field|slot"), locale.Mark("field|staff number"),
	locale.Mark("field|tag"), locale.Mark("field|time"), locale.Mark("field|timezone"), locale.Mark("field|until"),
	locale.Mark("field|username"), locale.Mark("field|uses"), locale.Mark("field|valid from"),
	locale.Mark("field|valid from time"), locale.Mark("field|valid until"), locale.Mark("field|valid until time"),
	locale.Mark("field|value"), locale.Mark("field|weekly"), locale.Mark("field|weeks"), locale.Mark("field|yearly"),
	locale.Mark("field|enabled"), locale.Mark("field|facility code"), locale.Mark("field|language"), locale.Mark("field|status"),
	// Of logins, roles, tokens and routes.
	locale.Mark("field|created"), locale.Mark("field|creator"), locale.Mark("field|denied"), locale.Mark("field|description"),
	locale.Mark("field|events"), locale.Mark("field|excludes"), locale.Mark("field|format"), locale.Mark("field|hash"),
	locale.Mark("field|inherits"), locale.Mark("field|own"), locale.Mark("field|owner"), locale.Mark("field|password"),
	locale.Mark("field|permissions"), locale.Mark("field|places"),
	// Of a gateway's hardware.
	locale.Mark("field|area"), locale.Mark("field|device"), locale.Mark("field|fire"), locale.Mark("field|flood limit"),
	locale.Mark("field|gateway"), locale.Mark("field|interlock"), locale.Mark("field|lockdown"),
	// The lists of a policy file.
	locale.Mark("field|blocks"), locale.Mark("field|cabinets"), locale.Mark("field|calendars"), locale.Mark("field|door groups"),
	locale.Mark("field|key conflicts"), locale.Mark("field|key groups"), locale.Mark("field|people"),
	locale.Mark("field|reservations"), locale.Mark("field|rules"), locale.Mark("field|schedules"),
}

// Capital starts a text with a capital.
func Capital(text string) string {
	first, size := utf8.DecodeRuneInString(text)
	if size == 0 {
		return ""
	}
	return string(unicode.ToUpper(first)) + text[size:]
}
