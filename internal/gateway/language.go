package gateway

import (
	"time"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/message"
)

// localeOf returns a person's language, or else the site's. That also stands in for
// one which only a newer server has.
func (t *turn) localeOf(id decision.PersonID) *locale.Locale {
	return locale.Choose(t.engine.Language(id), t.engine.Site().Language)
}

// bystander is anyone in front of a cabinet, who may not read of other people.
func (t *turn) bystander(l *locale.Locale) message.Reader {
	return message.Reader{Policy: t.engine, Locale: l, CanView: func(a reason.Arg) bool { return a.Kind != reason.Kind(decision.KindPerson) }}
}

// displayText returns feedback as a bystander may read it.
func (t *turn) displayText(l *locale.Locale, f cabinet.Feedback) string {
	if f.Refusal != nil {
		_, text := t.bystander(l).Read(reason.New("refused", reason.Nested("cause", f.Refusal)), f.Text)
		return text
	}
	format, args := f.Wording()
	for i, arg := range args {
		if at, ok := arg.(time.Time); ok {
			args[i] = l.Time(at, locale.NumericTime)
		}
	}
	return l.T(format, args...)
}
