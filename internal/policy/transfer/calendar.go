package transfer

import (
	"cmp"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/policy/ics"
	"github.com/keyward-project/keyward/internal/policy/policyfile"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/policy/tables"
	"github.com/keyward-project/keyward/internal/yamlfile"
)

// readCalendar makes an iCalendar file the whole of one calendar.
func readCalendar(raw []byte, file string, o tables.Options, options Options) (tables.Result, error) {
	if options.Prune {
		return tables.Result{}, &yamlfile.Error{File: file, Err: locale.Errorf("the file is one calendar, so pruning would remove all others (import it without --prune)")}
	}
	text, err := tables.ToUTF8(raw, file, o.Encoding)
	if err != nil {
		// Dates are ASCII in any code page, and a fold may divide a letter of UTF-8.
		text = raw
	}
	calendar, err := ics.Read(text, file, time.Now().Year())
	if err != nil {
		return tables.Result{}, err
	}
	entry := policyfile.Entry{At: yamlfile.Position{File: file}}
	name := cmp.Or(options.Calendar, calendar.Name)
	entry.Set(schema.Calendars.Field("name"), name)
	entry.Set(schema.Calendars.Field("dates"), calendar.Days)
	entry.Set(schema.Calendars.Field("yearly"), calendar.Yearly)
	doc := policyfile.NewDocument(file)
	doc.Lists[decision.KindCalendar] = []policyfile.Entry{entry}

	var notes []string
	if len(calendar.Days) > 0 {
		notes = append(notes, options.Locale.T("calendar %q has %s", name, listRanges(calendar.Days)))
	}
	if len(calendar.Yearly) > 0 {
		notes = append(notes, options.Locale.T("calendar %q has, in every year from then on, %s", name, listRanges(calendar.Yearly)))
	}
	return tables.Result{Document: doc, Notes: append(notes, options.Locale.Each(calendar.Notes)...)}, nil
}

func listRanges(ranges []decision.DateRange) locale.Phrase {
	const most = 5
	var texts []locale.Phrase
	for _, r := range ranges[:min(len(ranges), most)] {
		texts = append(texts, locale.Verbatim(r.String()))
	}
	if len(ranges) > most {
		texts = append(texts, locale.T("and %d more", len(ranges)-most))
	}
	return locale.Join(", ", texts...)
}

// noteDroppedDays names the coming days that calendars lose. Next year's file
// replaces this year's, and doors then open on the holidays that are left.
func (p *Plan) noteDroppedDays(l *locale.Locale, before *decision.Engine) {
	today := decision.DateOf(time.Now().In(before.Location()))
	for _, calendar := range p.Change.Put.Calendars {
		old, _ := before.Calendar(calendar.ID)
		dropped := slices.DeleteFunc(old.Dates, func(r decision.DateRange) bool {
			first := slices.MaxFunc([]decision.Date{r.First, today}, decision.Date.Compare)
			for day := first; day.Compare(r.Last) <= 0; day = day.AddDays(1) {
				if !p.After.InCalendar(calendar.ID, day) {
					return false
				}
			}
			return true
		})
		dropped = append(dropped, slices.DeleteFunc(old.Yearly, func(r decision.DateRange) bool { return slices.Contains(calendar.Yearly, r) })...)
		if len(dropped) > 0 {
			p.Notes = append(p.Notes, l.T("calendar %q loses coming days of %s, which the file does not have", calendar.Name, listRanges(dropped)))
		}
	}
}

// noteUnusedCalendars names the imported calendars that no schedule uses. A file's name
// easily misses the calendar that was meant, and doors then open on its holidays.
func (p *Plan) noteUnusedCalendars(l *locale.Locale) {
	if len(p.Change.Put.Calendars) == 0 {
		return
	}
	used := map[decision.CalendarID]bool{}
	for schedule := range p.After.Schedules() {
		for _, id := range schedule.ExceptCalendars {
			used[id] = true
		}
		for _, hours := range schedule.CalendarHours {
			used[hours.Calendar] = true
		}
	}
	for _, calendar := range p.Change.Put.Calendars {
		if !used[calendar.ID] {
			p.Notes = append(p.Notes, l.T("no schedule uses calendar %q, so its days change nothing (add it to one)", calendar.Name))
		}
	}
}
