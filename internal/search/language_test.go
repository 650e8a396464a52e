package search_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/search"
)

func TestNamesFollowTheAlphabetOfTheLanguage(t *testing.T) {
	for code, order := range map[string]string{
		"en": "Čakste, Cīrulis, K-0, K-2, K-10, Šmits, Strods",
		"de": "Čakste, Cīrulis, K-0, K-2, K-10, mahler, Müller, Muth, Öz, Ozols",
		"lv": "Ābele, Avots, Cīrulis, Čakste, Gulbis, Ģērmanis, K-2, K-10, Kurme, Ķēniņš, Lūsis, Ļaudams, Nurme, Ņikita, Strods, Šmits, Zvirbulis, Žagata",
	} {
		names := strings.Split(order, ", ")
		slices.Reverse(names)
		search.SortIn(locale.Choose(code), names, func(name string) string { return name })
		if got := strings.Join(names, ", "); got != order {
			t.Errorf("%s: got %s, want %s", code, got, order)
		}
	}
}

func BenchmarkKeyOfAName(b *testing.B) {
	for _, l := range locale.All() {
		b.Run(l.Code(), func(b *testing.B) {
			appendKey, key := search.KeyFunc(l), []byte(nil)
			for b.Loop() {
				key = appendKey(key[:0], "Jörg Müller 4711")
			}
		})
	}
}
