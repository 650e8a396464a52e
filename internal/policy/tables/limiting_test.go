package tables_test

import (
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/policy/tables"
)

func TestAnOfficesOwnWordsForLeavingAreNotDropped(t *testing.T) {
	const headings = "Exclusion|Withdrawal|Resignation|Last working day|Not after|Good through|On hold|Prohibited|No entry|Offboarded|Graduation|Permission|" +
		"Beurlaubt|Zutrittsverbot|Zugangsende|Abmeldung|Entlassung|Freigabe|Letzter Arbeitstag|Atbrīvots|Atskaitīšana|Izslēgts|Liegums|Darba attiecību izbeigšana|" +
		"Résiliation|Radiation|Exclusion temporaire|Interdiction|Licenciement|Blocage|Fecha de salida|Expulsado|Despido|Finalización|Denegado"
	for heading := range strings.SplitSeq(headings, "|") {
		if got := readList("Name," + heading + "\nAnn,x"); !strings.Contains(got, "may limit access, by its heading") {
			t.Errorf("%s: got %s", heading, got)
		}
	}
	const cells = "Left 2026|left in July|has left|no longer employed|do not admit|on hold|excluded until May|lost card|ex-staff|Former pupil|deceased|" +
		"beurlaubt|kein Zutritt|nicht mehr aktiv|izslēgts|atbrīvots|licencié|accès refusé|expulsado|dado de baja|sin acceso|" +
		"1\nBo,0|30. Juni 2027|30 de junio de 2027"
	for cell := range strings.SplitSeq(cells, "|") {
		if got := readList("Name,Remark\nAnn," + cell); !strings.Contains(got, "may limit access") {
			t.Errorf("%q: got %s", cell, got)
		}
	}
}

func TestWordsThatOnlyResembleLeavingPass(t *testing.T) {
	for _, column := range []string{
		"Bus stop\nAnn,4", "Barcode\nAnn,4", "Block\nAnn,B", "Weekend\nAnn,club", "Activité\nAnn,chant", "Floor\nAnn,1", "Floor\nAnn,0\nBo,1\nCy,2",
		"Street\nAnn,Left Bank Road", "Notes\nAnn,left-handed", "Office\nAnn,Lost Property", "Notes\nAnn,no nuts",
	} {
		if got := readList("Name," + column); !strings.HasPrefix(got, "- {name: Ann}") {
			t.Errorf("%q: got %s", column, got)
		}
	}
}

func TestASourcesFileThatEndsInMidRowIsRefused(t *testing.T) {
	const whole = "ID,Name,Card,Class\n1,Liv,1001,7A\n"
	for last, refused := range map[string]bool{"2,Mo,10": true, "2,Mo,1002,7A": false, "2,Mo,1002\n": false} {
		_, err := tables.ReadCSV([]byte(whole+last), "l.csv", tables.Options{AsSource: true, BadgeFormat: "em4100"})
		if (err != nil) != refused || refused && !strings.Contains(err.Error(), "l.csv:3: the file ends in the middle") {
			t.Errorf("%q: got %v", last, err)
		}
	}
}
