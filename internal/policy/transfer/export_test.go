package transfer_test

import (
	"archive/zip"
	"encoding/csv"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/sample"
	"github.com/keyward-project/keyward/internal/policy/transfer"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

// awkward has names that mean something to YAML, CSV or a spreadsheet.
func awkward() *decision.Engine {
	var p decision.Policy
	for i, name := range []string{
		"=1+1", "+371 2000", "-2", "@SUM(A1)", "'=quoted", "'tis", `="007"`, "a;=cmd()", `a,"=b`, "＝1", "a|b",
		"null", "~", "no", "007", "1e3", "2027-03-04", "a: b", "a #b", "- a", "[a]", "{a}", "*a", "&a", "!a", "%a", "a, b",
		`say "hi"`, `back\slash`, "O'Neil", "_x0041_", "<b>&amp;", "👩\u200d💻", "名前", "name", "sep=;", "\uFFFD",
	} {
		id := decision.GroupID(i + 1)
		groups := []decision.GroupID{id}
		group := decision.Group{ID: id, Name: name, Parent: id - 1}
		p.Groups, p.DoorGroups, p.KeyGroups = append(p.Groups, group), append(p.DoorGroups, group), append(p.KeyGroups, group)
		p.People = append(p.People, decision.Person{ID: decision.PersonID(id), Name: name, Email: name, Groups: groups})
		p.Doors = append(p.Doors, decision.Door{ID: decision.DoorID(id), Name: name, Location: name, Groups: groups})
		p.Keys = append(p.Keys, decision.Key{ID: decision.KeyID(name), Label: name, Groups: groups})
		p.Schedules = append(p.Schedules, decision.Schedule{ID: decision.ScheduleID(id), Name: name})
		p.Rules = append(p.Rules, decision.Rule{ID: decision.RuleID(id), Effect: decision.Deny, Group: id, KeyGroup: id, Schedule: decision.ScheduleID(id)})
		p.Blocks = append(p.Blocks, decision.Block{Badge: sample.Badge(decision.PersonID(id)), Reason: name})
	}
	p.Keys = append(p.Keys, decision.Key{ID: "tagged", Tag: "1E10"})
	p.Lockdowns = []decision.Lockdown{{Active: true, Time: time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC)}}
	return must.Get(decision.New(p))
}

func withoutPINs(e *decision.Engine) decision.Policy {
	p := e.Policy()
	for i := range p.People {
		p.People[i].PIN = ""
	}
	return p
}

func TestExportThenImport(t *testing.T) {
	t.Parallel()
	for name, e := range map[string]*decision.Engine{
		"empty": empty(), "school": school(), "awkward": awkward(),
		"sample": must.Get(sample.Engine(sample.Options{Seed: 1, People: 100, Doors: 30, Groups: 10, Keys: 20})),
	} {
		for _, file := range []string{"p.yaml", "p.json", "p.xlsx", "p.zip", "tables"} {
			t.Run(name+"/"+file, func(t *testing.T) {
				path := filepath.Join(t.TempDir(), file)
				if err := transfer.Export(path, e); err != nil {
					t.Fatal(err)
				}
				if mode := must.Get(os.Stat(path)).Mode(); mode&0o077 != 0 {
					t.Errorf("others can read it: %v", mode)
				}
				source, err := transfer.Read(path, transfer.Options{Prune: true})
				if err != nil {
					t.Fatal(err)
				}
				if plan, err := source.Preview(e); err != nil || plan.Change.Len() > 0 || plan.Notes != nil {
					t.Fatalf("into the same policy: %v, %+v", err, plan)
				}
				if plan, err := source.Preview(empty()); err != nil || !reflect.DeepEqual(plan.After.Policy(), withoutPINs(e)) {
					t.Errorf("into an empty policy: %v, %+v", err, plan)
				}
			})
		}
	}
}

func TestTheListOfPeopleComesBackUnchanged(t *testing.T) {
	e := school()
	if plan := imported(t, e, "list.csv", exported(e, transfer.CSV), transfer.Options{Prune: true}); plan.Change.Len() > 0 {
		t.Errorf("it changes %+v", plan.Change)
	}
	wantError(t, transfer.Write(io.Discard, awkward(), transfer.CSV), "would read as two")
}

func TestAnOlderExportTakesBackGroupsAndBadges(t *testing.T) {
	before := school()
	after := imported(t, before, "p.yaml", `people: [{id: 4, groups: [Staff], badges: ["em4100:1"]}]`, transfer.Options{}).After
	for _, format := range []transfer.Format{transfer.YAML, transfer.JSON, transfer.Zip, transfer.CSV} {
		restored := imported(t, after, "p."+string(format), exported(before, format), transfer.Options{Prune: true}).After
		if got := person(restored, 4); got.Groups != nil || got.Badges != nil {
			t.Errorf("%s: %+v", format, got)
		}
	}
}

func TestExportsHoldNoPIN(t *testing.T) {
	for _, format := range []transfer.Format{transfer.YAML, transfer.JSON, transfer.CSV} {
		if text := exported(school(), format); strings.Contains(text, "0471") || strings.Contains(text, "pbkdf2") {
			t.Errorf("%s: %s", format, text)
		}
	}
}

func TestExportedTextIsNoFormula(t *testing.T) {
	raw := exported(awkward(), transfer.Zip)
	for _, file := range must.Get(zip.NewReader(strings.NewReader(raw), int64(len(raw)))).File {
		// A spreadsheet splits at whichever its locale prefers.
		for _, separator := range ",;" {
			r := csv.NewReader(must.Get(file.Open()))
			r.Comma, r.FieldsPerRecord, r.LazyQuotes = separator, -1, true
			for _, row := range must.Get(r.ReadAll()) {
				for _, cell := range row {
					if strings.IndexAny(strings.TrimSpace(cell), "=+-@＝") == 0 {
						t.Errorf("%s, split at %q: %q", file.Name, separator, cell)
					}
				}
			}
		}
	}
	book := must.Get(excelize.OpenReader(strings.NewReader(exported(awkward(), transfer.Workbook))))
	for row, want := range []string{"name", "=1+1", "+371 2000"} {
		cell := fmt.Sprint("B", row+1)
		if got := must.Get(book.GetCellValue("users", cell)); got != want || must.Get(book.GetCellFormula("users", cell)) != "" {
			t.Errorf("%s holds %q, want the text %q", cell, got, want)
		}
	}
}

func TestAFailedExportKeepsTheEarlierOne(t *testing.T) {
	path := filepath.Join(t.TempDir(), "people.csv")
	if err := transfer.Export(path, school()); err != nil {
		t.Fatal(err)
	}
	wantError(t, transfer.Export(path, awkward()), path)
	if string(must.Get(os.ReadFile(path))) != exported(school(), transfer.CSV) || len(must.Get(os.ReadDir(filepath.Dir(path)))) != 1 {
		t.Error("the folder has changed")
	}
}
