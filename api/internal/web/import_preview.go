package web

import (
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/policy/tables"
	"github.com/keyward-project/keyward/internal/policy/transfer"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/source"
)

const (
	// importRows is how many people one page of an import's preview names.
	importRows = 500
	// maxAsked keeps the form within the 1,000 parts that an upload may have.
	maxAsked = 200
)

// importPage is the form of an import, and all that its last preview found.
type importPage struct {
	// Sources are the names of the sheets that the site knows, for one who MayUseSources.
	Sources       []string
	MayUseSources bool

	Sheets []importSheet
	// Problem says why the file is refused as it stands.
	Problem string
	// Questions are the first of Open. Answers holds those given so far, a line each.
	Questions      []importQuestion
	Open, Answered int
	Answers        string

	// Seen sums up the file and the options of the preview and, after a dot, the site
	// as it then was. It is empty if there is no preview.
	Seen    string
	Preview preview
	// Counts is set for a source. Unusual says that its run needs approval.
	Counts  *source.Counts
	Unusual *source.Unusual
	Faults  []string
	// People is one page of the Concerned, which starts at Offset.
	People            []importedPerson
	Concerned, Offset int
}

func (importPage) LimitMiB() int { return transfer.MaxBytes >> 20 }

// Changes counts the records that the import would add, update or remove.
func (p importPage) Changes() int {
	if p.Counts != nil {
		return p.Concerned
	}
	return changesIn(p.Preview.Counts)
}

func changesIn(counts []transfer.Count) (n int) {
	for _, count := range counts {
		n += count.Added + count.Updated + count.Removed
	}
	return n
}

func (importPage) Noun(kind decision.Kind) locale.Phrase {
	switch kind {
	case decision.KindPerson:
		return locale.T("People")
	case decision.KindSite:
		return locale.T("Site settings")
	case decision.KindSchedule:
		return locale.T("Schedules")
	case decision.KindCalendar:
		return locale.T("Calendars")
	case decision.KindQualification:
		return locale.T("Qualifications")
	case decision.KindGroup:
		return locale.T("Groups")
	case decision.KindDoorGroup:
		return locale.T("Door groups")
	case decision.KindKeyGroup:
		return locale.T("Key groups")
	case decision.KindDoor:
		return locale.T("Doors")
	case decision.KindKey:
		return locale.T("Keys")
	case decision.KindCabinet:
		return locale.T("Cabinets")
	case decision.KindRule:
		return locale.T("Rules")
	case decision.KindBlock:
		return locale.T("Blocks")
	case decision.KindKeyConflict:
		return locale.T("Key conflicts")
	case decision.KindReservation:
		return locale.T("Reservations")
	default:
		return locale.Verbatim(capital(decision.Ref{Kind: kind}.String()) + "s")
	}
}

// importSpan is one page of a preview's two lists of people.
type importSpan struct{ Offset, First, Last int }

// Pages is empty if one page holds everyone.
func (p importPage) Pages() (pages []importSpan) {
	total := max(p.Concerned, p.Preview.Affected)
	for offset := 0; offset < total && total > importRows; offset += importRows {
		pages = append(pages, importSpan{offset, offset + 1, min(offset+importRows, total)})
	}
	return pages
}

// importChoice is an option of a list.
type importChoice struct {
	Value  string
	Label  locale.Phrase
	Chosen bool
}

type importSheet struct {
	tables.Sheet
	Columns []importColumn
}

// IsRefused reports whether any column waits to be mapped or ignored.
func (s importSheet) IsRefused() bool {
	for _, c := range s.Columns {
		if c.Problem != "" {
			return true
		}
	}
	return false
}

type importColumn struct {
	tables.Column
	Choices []importChoice
}

// describeSheets shows a lone sheet, and of several only those whose columns need a decision.
func describeSheets(sheets []tables.Sheet, mapping tables.Mapping) (shown []importSheet) {
	for _, sheet := range sheets {
		s, mapped := importSheet{Sheet: sheet}, false
		for _, column := range sheet.Columns {
			// A form does not send a line break back as it was.
			column.Heading = strings.Join(strings.Fields(column.Heading), " ")
			chosen, ok := mapping[column.Heading]
			s.Columns, mapped = append(s.Columns, importColumn{column, fieldChoices(column, sheet.Fields, chosen)}), mapped || ok
		}
		if len(sheets) == 1 || mapped || s.IsRefused() {
			shown = append(shown, s)
		}
	}
	return shown
}

// fieldChoices starts with the choice that leaves a column to be recognised.
func fieldChoices(column tables.Column, fields []string, chosen string) []importChoice {
	automatic := locale.T("Not read")
	switch {
	case chosen != "":
		automatic = locale.T("Go by the heading")
	case column.Problem != "":
		automatic = locale.T("Choose…")
	case column.Field != "":
		automatic = fieldLabel(column.Field)
	}
	choices := []importChoice{{Label: automatic}}
	for _, field := range append([]string{tables.Ignore}, fields...) {
		if chosen != "" || field != column.Field || column.Problem != "" {
			choices = append(choices, importChoice{column.Heading + "=" + field, fieldLabel(field), field == chosen})
		}
	}
	return choices
}

// fieldLabel names a field, or a column's meaning, as the forms do.
func fieldLabel(field string) locale.Phrase {
	labels := map[string]string{
		tables.Ignore: locale.Mark("Ignore it"), tables.ExternalID: locale.Mark("The source's own id"), "user_id": locale.Mark("Number in Keyward"), "key_id": locale.Mark("Key number"),
		"email": locale.Mark("E-mail"), "pin": locale.Mark("PIN"), "duress_pin": locale.Mark("Duress PIN"), "valid_from": locale.Mark("First day"), "valid_until": locale.Mark("Last day"),
		"valid_from_time": locale.Mark("Start time"), "valid_until_time": locale.Mark("End time"), "format": locale.Mark("Format of badges"),
		"fallback name": locale.Mark("Name, if there is no other"), "fallback email": locale.Mark("E-mail, if there is no other"),
	}
	if label, ok := labels[field]; ok {
		return locale.Marked(label)
	}
	return message.FieldName(field).Map(capital)
}

// importedPerson is one row of the preview.
type importedPerson struct {
	admin.Someone
	Action tag
	Fields []admin.FieldChange
	// IsNew says that the fields have no earlier values.
	IsNew bool
	Keys  []string
}

func (importedPerson) Label(field string) locale.Phrase { return fieldLabel(field) }

func newImportedPerson(who admin.Someone, action tag, fields []admin.FieldChange, keys []decision.KeyID, names admin.Directory) importedPerson {
	p := importedPerson{Someone: who, Action: action, IsNew: who.ID == 0}
	for _, f := range fields {
		if !p.IsNew || f.Field != "name" {
			p.Fields = append(p.Fields, f)
		}
	}
	for _, key := range keys {
		p.Keys = append(p.Keys, keyName(key, names.Key(key)))
	}
	return p
}

func actionTag(action source.Action) tag { return changeRow{source.Change{Action: action}}.Tag() }

// showPlain fills in the preview of an import without a source.
func (p *importPage) showPlain(c *call, found admin.ImportPreview, names admin.Directory) {
	p.Preview, p.Concerned = preview{Preview: found.Preview, Rows: c.impactRows(found.People, names)}, found.Changes.Total
	for _, person := range found.Changes.Items {
		action := actionTag(source.Changes)
		switch {
		case person.Deleted:
			action = tag{toneBad, "trash", locale.T("Deleted")}
		case person.Disabled:
			action = actionTag(source.Leaves)
		case person.Added:
			person.ID, action = 0, actionTag(source.Joins)
		case person.Enabled:
			action = actionTag(source.Joins)
		}
		p.People = append(p.People, newImportedPerson(person.Someone, action, person.Fields, person.Keys, names))
	}
}

// showRun fills in the preview of a source's run.
func (p *importPage) showRun(c *call, run source.Result, names admin.Directory) {
	if run.Access != nil {
		p.Preview = preview{Preview: *run.Access, Rows: c.impactRows(run.Access.People, names)}
	}
	p.Counts, p.Unusual, p.Concerned = &run.Counts, run.Unusual, len(run.Changes)
	for _, change := range run.Changes[min(p.Offset, p.Concerned):min(p.Offset+importRows, p.Concerned)] {
		p.People = append(p.People, newImportedPerson(change.Someone, actionTag(change.Action), change.Fields, change.Keys, names))
	}
	if len(run.NewGroups) > 0 {
		p.Preview.Notes = append(p.Preview.Notes, c.T("these groups are new, and have no rules yet: %s", strings.Join(run.NewGroups, ", ")))
	}
	for _, note := range run.Notes {
		p.Preview.Notes = append(p.Preview.Notes, note.String())
	}
	for _, fault := range run.Faults {
		p.Faults = append(p.Faults, fault.String())
	}
}
