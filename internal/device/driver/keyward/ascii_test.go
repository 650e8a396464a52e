package keyward

import "testing"

func TestADisplayWithoutAccentsGetsTheNearestSpelling(t *testing.T) {
	for text, want := range map[string]string{
		"Schlüssel „Größe“ – Übung…": `Schluessel "Groesse" - Uebung...`,
		"Paņemiet atslēgu\nĶīmija":   "Panemiet atslegu\nKimija",
		"Mu\u0308ller 李":             "Mueller ?",
	} {
		if got := asciiOf(text); got != want {
			t.Errorf("%q is shown as %q, want %q", text, got, want)
		}
	}
}
