package search_test

import (
	"slices"
	"testing"

	"github.com/keyward-project/keyward/internal/search"
)

func TestAPlainKeyboardSpellsEveryName(t *testing.T) {
	for name, spellings := range map[string][]string{
		"Łukasz Wałęsa":  {"lukasz walesa", "ŁUKASZ WAŁĘSA"},
		"Søren Kjær":     {"soren kjaer", "soeren kjaer"},
		"Jörg Weiß":      {"jorg weiss", "Joerg Weiss", "JÖRG WEIẞ"},
		"Mu\u0308ller":   {"muller", "mueller", "Müller"},
		"Mueller":        {"Müller"},
		"Åse":            {"ase", "aase"},
		"Đorđe":          {"dorde", "djordje"},
		"Þórður":         {"thordur"},
		"O’Brien":        {"o'brien", "obrien", "O´Brien"},
		"O'Neil":         {"o’neil", "oneil"},
		"İpek Işık":      {"ipek isik"},
		"Bērziņš":        {"berzins"},
		"Smith–Cœur":     {"smith-coeur"},
		"Ann\u00a0Ｌee":   {"ann lee"},
		"Οδυσσέας":       {"ΟΔΥΣΣΕΑΣ"},
		"김":              {"\u1100\u1175\u11b7"},
		"Hoff\u00admann": {"hoffmann"},
	} {
		for _, typed := range spellings {
			if q := search.NewQuery(typed); !q.Matches("other", name) || !q.Spells(name) {
				t.Errorf("%q: matches %q: %t, spells it: %t", typed, name, q.Matches(name), q.Spells(name))
			}
		}
	}
}

func TestEveryWordMustOccur(t *testing.T) {
	for typed, want := range map[string]bool{
		"": true, " \u0301 ": true, "mueller jorg": true, "ller 0471": true,
		"jorg meier": false, "muller0": false, "'": false, "\xff": false,
	} {
		if got := search.NewQuery(typed).Matches("Jörg Müller", "004711"); got != want {
			t.Errorf("%q matches: %t, want %t", typed, got, want)
		}
	}
	if search.NewQuery("joel").Matches("Jol") || search.NewQuery("jol").Matches("Joel") || search.NewQuery("Jo").Spells("Joel") {
		t.Error("a name without accents has a second spelling")
	}
}

func TestNamesSortAsTypedAndNumbersByValue(t *testing.T) {
	want := []string{
		"", "7b", "10a", "Ærø", "Ann", "K-0", "K-02", "K-2", "k-2", "K-2a", "K-9.9", "K-9.10", "K-10", "K-100000000000000000000",
		"K-A", "Lisa", "Łukasz", "Luke", "O’Brien", "O'Neil", "Øst", "Zoe",
	}
	got := slices.Clone(want)
	slices.Reverse(got)
	if search.Sort(got, func(name string) string { return name }); !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}
