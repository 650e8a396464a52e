package tables

import (
	"reflect"
	"regexp"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	pf "github.com/keyward-project/keyward/internal/policy/policyfile"
	"github.com/keyward-project/keyward/internal/policy/schema"
)

var (
	totalLabel = regexp.MustCompile(`(?i)^((grand|sub) ?-?)?(totals?|sum|count|summe|gesamt|insgesamt|gesamtergebnis|anzahl|kopā|kopsumma|totaux|somme|suma)` +
		`( (général|general|people|pupils|students|staff|cards|keys|rows|records|result))?[ :=]*\d*$`)
	printedLabel = regexp.MustCompile(`(?i)^((printed|exported|generated) (on|by|at|from)\b|page \d+|seite \d+|\d+ (people|pupils|students|rows|records)$)`)
	// errorValue is what a formula that failed leaves in a cell, in several languages.
	errorValue = regexp.MustCompile(`^(#(N/A|N/D|NV|GETTING_DATA|FMT|[¡¿]?[\pL/0]+[!?])|#{3,}|(Err|Fehler|Erreur) ?: ?5\d\d)$`)
)

// footer returns the label of a row that sums up or signs a list, and "" for any other.
// Beside the label stand only figures: Suma Rao is a person.
func (r row) footer() string {
	label := ""
	for _, cell := range r.cells {
		switch cell = trim(cell); {
		case cell == "", cell[0] >= '0' && cell[0] <= '9':
		case label != "":
			return ""
		default:
			label = cell
		}
	}
	if label == "" {
		label = trim(strings.Join(r.cells, " "))
	}
	if !totalLabel.MatchString(label) && !printedLabel.MatchString(label) {
		return ""
	}
	return label
}

// checkComputed refuses the error that a spreadsheet shows in place of a value.
func (v value) checkComputed() error {
	if v.text == notComputed {
		return locale.Errorf("the workbook holds this cell's formula without its result (open it in a spreadsheet, and save it)")
	}
	if v.text != "" && strings.IndexByte("#EF", v.text[0]) >= 0 && errorValue.MatchString(v.text) {
		return locale.Errorf("%q is a spreadsheet's error, not a value (mend the cell's formula, or type the value)", v.text)
	}
	return nil
}

// joinPeople makes one person of the rows that have the same external id or, without
// any id, the same name and address. Some programs write a row for each card or class.
func (r *reading) joinPeople() error {
	f := schema.People.Field
	id, name, email := f("id"), f("name"), f("email")
	type identity struct{ externalID, name, email string }
	rows := r.Document.Lists[decision.KindPerson]
	people, places := rows[:0], map[identity]int{}
	for _, row := range rows {
		key := identity{externalID: r.ExternalIDs[row.At.Line]}
		if address := pf.Value[string](&row, email); key.externalID == "" && address != "" && row.Get(id) == nil {
			key.name, key.email = strings.ToLower(pf.Value[string](&row, name)), strings.ToLower(address)
		}
		if place, ok := places[key]; ok {
			if err := joinRow(&people[place], &row); err != nil {
				return row.At.Wrap(err)
			}
			continue
		}
		if key != (identity{}) {
			places[key] = len(people)
		}
		people = append(people, row)
	}
	r.Document.Lists[decision.KindPerson] = people
	return nil
}

// joinRow adds a later row's groups and badges to the first. The rest must agree.
func joinRow(first, later *pf.Entry) error {
	for _, f := range schema.People.Fields {
		switch has, given := first.Get(f), later.Get(f); {
		case given == nil:
		case has == nil:
			first.Set(f, given)
		case f.Type == schema.Badges:
			first.Set(f, union(has.([]string), given.([]string)))
		case f.Type == schema.References:
			first.Set(f, union(has.([]pf.Ref), given.([]pf.Ref)))
		case f.Type == schema.Text && strings.EqualFold(has.(string), given.(string)):
		case !reflect.DeepEqual(has, given):
			return locale.Errorf("%q is also on line %d, where %s differs (make the rows agree, or keep one)",
				pf.Value[string](first, schema.People.Field("name")), first.At.Line, f.Name)
		}
	}
	return nil
}

// union leaves a list that is too long anyway to be refused later, without comparing its items.
func union[T comparable](list, more []T) []T {
	const maxCompared = 1000
	for _, item := range more {
		if len(list) > maxCompared || !slices.Contains(list, item) {
			list = append(list, item)
		}
	}
	return list
}
