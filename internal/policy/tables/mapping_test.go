package tables_test

import (
	"reflect"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/policy/tables"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func mapping(pairs ...string) tables.Mapping { return must.Get(tables.ParseMapping(pairs, nil)) }

func TestAMappingSaysWhatColumnsHold(t *testing.T) {
	const list = "Who,Class,Chip,Contract end\nAnn Lee,7A,42,2027-06-30\n"
	known := mapping("who=name", "Chip=em4100", "CONTRACT END=ignore")
	for name, test := range map[string]struct {
		options tables.Options
		want    string
	}{
		"a class is no group by itself": {tables.Options{Mapping: known}, `- {name: Ann Lee, badges: ["em4100:0000000042"]}`},
		"a class is a source's group":   {tables.Options{Remembered: known, AsSource: true}, `- {name: Ann Lee, groups: ["7A"], badges: ["em4100:0000000042"]}`},
		"the newer mapping counts": {
			tables.Options{Remembered: known, Mapping: mapping("Contract end=valid until", "chip=ignore", "Class=groups")},
			`- {name: Ann Lee, groups: ["7A"], valid_until: "2027-06-30"}`,
		},
		"a heading that is not there": {tables.Options{Remembered: known, Mapping: mapping("Clsas=groups")}, `l.csv: it has no column "Clsas" that could hold groups`},
		"ids without a source":        {tables.Options{Remembered: known, Mapping: mapping("Class=external_id")}, `l.csv:1: column "Class" is mapped to external_id, which only a source has`},
		"the source's ids have gone":  {tables.Options{Remembered: known.With(mapping("No=external_id")), AsSource: true}, `l.csv: it has no column "No", which held this source's ids`},
	} {
		if got := people(tables.ReadCSV([]byte(list), "l.csv", test.options)); !strings.HasPrefix(got, test.want) {
			t.Errorf("%s: got %s", name, got)
		}
	}
}

func TestAMappingThatMakesNoSenseIsRefused(t *testing.T) {
	for pair, want := range map[string]string{
		"Class":       "write it like Class=groups",
		"=groups":     "write it like Class=groups",
		"Class=forms": `the unknown field "forms" (for people, use one of: external_id,`,
		"NOTES=name":  `column "Notes" is mapped to both name and ignore`,
	} {
		if _, err := tables.ParseMapping([]string{pair}, []string{"Notes"}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", pair, err)
		}
	}
}

func TestASourcesIDsAreItsOwn(t *testing.T) {
	result, err := tables.ReadCSV([]byte("ID,Pupil no,Name,Class\n1,P7,Ann Lee,7A\n2,P7,Ann Lee,Choir\n3,,Bo Berg,7A\n"), "l.csv", tables.Options{AsSource: true})
	if got := people(result, err); got != "- {name: Ann Lee, groups: [\"7A\", Choir]}\n  - {name: Bo Berg, groups: [\"7A\"]}" {
		t.Errorf("got %s", got)
	}
	if want := map[int]string{2: "P7", 3: "P7"}; !reflect.DeepEqual(result.ExternalIDs, want) {
		t.Errorf("ids: %v", result.ExternalIDs)
	}
}

func TestColumnsAreDescribedAlsoWhenTheyAreRefused(t *testing.T) {
	var got tables.Sheet
	options := tables.Options{Mapping: mapping("Left=ignore"), Describe: func(s tables.Sheet) { got = s }}
	_, err := tables.ReadCSV([]byte("Name,PIN,Password,Room,Left,Standing,\nAnn,1234,hunter2,R1,no,good,\nBo,4321,hunter3,R1,no,barred,\n"), "l.csv", options)
	const problem = `column "Standing" may limit access, since line 3 says "barred" (say what it holds with --map, or leave it out with --ignore)`
	want := []tables.Column{
		{Heading: "Name", Samples: []string{"Ann", "Bo"}, Field: "name"},
		{Heading: "PIN", Secret: true, Field: "pin"},
		{Heading: "Password", Secret: true},
		{Heading: "Room", Samples: []string{"R1"}},
		{Heading: "Left", Samples: []string{"no"}, Field: tables.Ignore},
		{Heading: "Standing", Samples: []string{"good", "barred"}, Problem: problem},
	}
	if !reflect.DeepEqual(got.Columns, want) || err == nil || err.Error() != "l.csv:1: "+problem {
		t.Errorf("got %+v, %v", got.Columns, err)
	}
}

func TestColumnsAreDescribedAlsoIfNoneIsKnown(t *testing.T) {
	var got tables.Sheet
	_, err := tables.ReadCSV([]byte("Lijst\nWie;Pas\nAnn;42\n"), "l.csv", tables.Options{Describe: func(s tables.Sheet) { got = s }})
	want := []tables.Column{{Heading: "Wie", Samples: []string{"Ann"}}, {Heading: "Pas", Samples: []string{"42"}}}
	if !reflect.DeepEqual(got.Columns, want) || err == nil || !strings.Contains(err.Error(), "no header row found") {
		t.Errorf("got %+v, %v", got.Columns, err)
	}
}
