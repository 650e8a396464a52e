package tables_test

import (
	"os"
	"path"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/keyward-project/keyward/internal/policy/tables"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func readList(text string) string {
	return people(tables.ReadCSV([]byte(text), "l.csv", tables.Options{BadgeFormat: "em4100", Zone: time.FixedZone("", 2*60*60)}))
}

func entries(lines ...string) string { return "- {" + strings.Join(lines, "}\n  - {") + "}" }

func TestExportsAreReadAsTheyCome(t *testing.T) {
	for name, test := range map[string]struct{ text, want string }{
		"Active Directory by Export-Csv": {`#TYPE Selected.Microsoft.ActiveDirectory.Management.ADUser
"Name","DisplayName","GivenName","Surname","SamAccountName","UserPrincipalName","EmailAddress","Enabled","LockedOut","PasswordExpired","accountExpires","AccountExpirationDate","MemberOf","whenCreated"
"alee","Ann Lee","Annabel","Lee","alee","alee@school.local","ann@example.org","True","True","True","9223372036854775807",,"CN=Staff,OU=Groups,DC=school,DC=local;CN=Art\, Design,CN=Users,DC=school,DC=local","1/2/2020 8:00:00 AM"
"Bo Berg",,,,"bberg","bberg@school.local",,"False","False","False","134588664000000000","7/1/2027 12:00:00 AM","CN=Year 7,DC=school,DC=local CN=Choir,DC=school,DC=local","1/2/2020 8:00:00 AM"`,
			entries(`name: Ann Lee, email: ann@example.org, groups: [Staff, "Art, Design"], disabled: false, valid_until: ""`,
				`name: Bo Berg, groups: [Year 7, Choir], disabled: true, valid_until: "2027-06-30"`)},
		"Active Directory by csvde": {"DN,cn,sAMAccountName,userAccountControl,memberOf\n\"CN=Ann Lee,DC=x\",Ann Lee,alee,66048,\"CN=A,DC=x,CN=B,DC=x\"\n\"CN=Bo,DC=x\",Bo,bo,514,",
			entries("name: Ann Lee, groups: [A, B], disabled: false", "name: Bo, groups: [], disabled: true")},
		"Active Directory's date of expiry is the day after": {"SamAccountName,Name,AccountExpirationDate\nbo,Bo,01.07.2027 00:00:00", entries(`name: Bo, valid_until: "2027-06-30"`)},
		"Entra with id, and a guest": {"id,displayName,userPrincipalName,mail,onPremisesSyncEnabled,accountEnabled\n" +
			"6f1c-1,Ann Lee,ann@example.org,,True,True\n6f1c-2,Bo Berg,bo_x.org#EXT#@s.onmicrosoft.com,,,False",
			entries(`name: Ann Lee, email: ann@example.org, disabled: false`, `name: Bo Berg, email: "", disabled: true`)},
		"Google's template, without a status": {"First Name [Required],Last Name [Required],Email Address [Required],Password [Required],Org Unit Path [Required],New Status [UPLOAD ONLY]\n" +
			"Ann,Lee,ann@example.org,hunter2,/,\nBo,Berg,bo@example.org,hunter2,/,Suspended",
			entries(`name: Ann Lee, email: ann@example.org`, `name: Bo Berg, email: bo@example.org, disabled: true`)},
		"OneRoster 1.1": {"sourcedId,status,dateLastModified,enabledUser,orgSourcedIds,role,username,userIds,givenName,familyName,grades,password\n" +
			"u1,,,true,o1,student,al,{LDAP:al},Ann,Lee,07,x\nu2,,,true,o1,guardian,pl,,Pat,Lee,,x\nu3,,,false,o1,teacher,bb,,Bo,Berg,,x",
			entries("name: Ann Lee, disabled: false", "name: Bo Berg, disabled: true")},
	} {
		if got := readList(test.text); got != test.want {
			t.Errorf("%s: got\n%s", name, got)
		}
	}
}

func TestAWholeOneRosterExportOfChanges(t *testing.T) {
	folder := fstest.MapFS{}
	for name, text := range map[string]string{
		"manifest.csv": "propertyName,value", "orgs.csv": "sourcedId,name",
		"users.csv": "sourcedId,status,enabledUser,givenName,familyName\nu1,active,true,Ann,Lee\nu2,active,true,Pat,Lee\nu3,tobedeleted,true,Bo,Berg",
		"roles.csv": "sourcedId,userSourcedId,role\nr1,u1,teacher\nr2,u1,parent\nr3,u2,parent",
	} {
		folder[name] = &fstest.MapFile{Data: []byte(text)}
	}
	result, err := tables.ReadFolder(folder, "roster", tables.Options{AsSource: true})
	if got := people(result, err); got != entries("name: Ann Lee, disabled: false", "name: Bo Berg, disabled: true") || !result.Partial || result.ExternalIDs[4] != "u3" {
		t.Errorf("got %s, partial: %t, ids %v", got, result.Partial, result.ExternalIDs)
	}
}

func TestHeadingsAndWordsInOtherLanguages(t *testing.T) {
	want := entries(`name: Bo Berg, email: bo@example.org, groups: [Staff], badges: ["em4100:0000000042"], disabled: true, valid_until: "2027-06-30"`)
	for header, word := range map[string]string{
		"Name;Vorname;E-Mail;Gruppe;Kartennummer;Gültig bis;Gesperrt":          "Ja",
		"Nachname;Vorname;Mail;Gruppen;Ausweis;GUELTIG BIS;Status":             "ausgeschieden",
		"Uzvārds;Vārds;E-pasts;Grupa;Kartes nr.;Derīgs līdz;Aktīvs":            "nē",
		"Uzvards;Vards;E-pasts;Grupa;Karte;Beigu datums;Statuss":               "Bloķēts",
		"Nom;Prénom;Courriel;Groupe;N° de badge;Valable jusqu’au;Actif":        "non",
		"Nom;Pre\u0301nom;Courriel;Groupe;Carte;Date de fin;Statut":            "Désactivé",
		"Apellidos;Nombre;Correo;Grupo;Tarjeta;Válido hasta;Bloqueado":         "sí",
		"Apellido;Nombre;Correo electrónico;Grupo;Tarjeta;Fecha de fin;Estado": "Baja",
	} {
		if got := readList(header + "\nBerg;Bo;bo@example.org;Staff;42;30.06.2027;" + word); got != want {
			t.Errorf("%s: got %s", header, got)
		}
	}
}

func TestAColumnThatCouldLimitAccessIsNeverDropped(t *testing.T) {
	for _, heading := range []string{
		"Barred from labs", "Card enabled", "Is suspended?", "Card activation", "Termination", "contractEnd", "Date left", "Access level",
		"Sperrvermerk", "Vertragsende", "Zutritt", "Piekļuve", "Līguma beigas", "Fin de contrat", "Accès", "Caducidad", "Motivo de baja",
	} {
		if got := readList("Name," + heading + "\nAnn,"); !strings.Contains(got, "may limit access, by its heading") {
			t.Errorf("%s: got %s", heading, got)
		}
	}
	for values, want := range map[string]string{
		"fine\nBo,Left": `line 3 says "Left"`, "\nBo,banned until May": "line 3", "ok\nBo,GESPERRT": "line 3",
		strings.Repeat("\nBo,ok", 500) + "\nCy,suspendu": "line 503", "ja\nBo,nein": "yes or no", "2027-06-30\nBo,": "dates",
	} {
		for _, heading := range []string{"Remark", ""} {
			if got := readList("Name," + heading + "\nAnn," + values); !strings.Contains(got, "may limit access") || !strings.Contains(got, want) {
				t.Errorf("%.30q under %q: got %.200s", values, heading, got)
			}
		}
	}
}

func TestOtherColumnsAreIgnoredInOneNote(t *testing.T) {
	const text = "Name,Locker,Activities,Term,Former school,Facility,SN,Date of birth,Photo consent,Notes,Reports to,Passwort\nAnn,12,Chess,Autumn,Hill,North,77,2014-03-04,yes,keeps left in corridors,Bo,suspended"
	result, err := tables.ReadCSV([]byte(text), "l.csv", tables.Options{})
	want := `l.csv: columns "Locker", "Activities", "Term", "Former school", "Facility", "SN", "Date of birth", "Photo consent", "Notes", "Reports to", "Passwort" are ignored`
	if err != nil || !slices.Equal(result.Notes, []string{want}) {
		t.Errorf("got %q, %v", result.Notes, err)
	}
}

func TestAFooterIsNoPersonAndAPersonNoFooter(t *testing.T) {
	const list = "Card,First name,Last name\n9.357203E+06,Suma,Rao\n1,Total:,\n,Printed on 24 December,\n1 pupils,,\n"
	if got := readList(list); got != entries(`name: Suma Rao, badges: ["em4100:0009357203"]`) {
		t.Errorf("got %s", got)
	}
}

func TestFaultsOfLists(t *testing.T) {
	for text, want := range map[string]string{
		"Name,Groups\n#REF!,Staff":                             `l.csv:2: Name: "#REF!" is a spreadsheet's error`,
		"Name,Groups\nAnn,#NV":                                 "a spreadsheet's error",
		"Name,Groups\nAnn,Err:502":                             "a spreadsheet's error",
		"Name,Status\nAnn,on holiday":                          `"on holiday" is not a known status`,
		"Name,Email,Active\nA,a@x.org,yes\nA,a@x.org,no":       `l.csv:3: "A" is also on line 2, where disabled differs`,
		"Name,Facility code,Card\nAnn,1,2":                     "which the format em4100 has not",
		"Name,Key number\nAnn,K-1":                             "a list of people or of keys",
		"Name,MemberOf\nAnn,\"CN=A,OU=1,DC=x;CN=A,OU=2,DC=x\"": `two groups are called "A"`,
		"Name,MemberOf\nAnn,Microsoft.ActiveDirectory.Management.ADPropertyValueCollection": "-join",
		"Name,accountExpires\nAnn,1.35E+17":                                                 "has rounded the time",
	} {
		if got := readList(text); !strings.Contains(got, want) {
			t.Errorf("%q: got %s", text, got)
		}
	}
}

func TestFilesThatLibreOfficeSaved(t *testing.T) {
	options := tables.Options{BadgeFormat: "em4100", Encoding: must.Get(tables.LookUpEncoding("windows-1252"))}
	for name, wanted := range map[string][]string{
		"office": {entries(`name: Zoë Müller, groups: ["7a"], badges: ["em4100:0009357203"], disabled: false, valid_until: "2027-07-31"`,
			`name: Bo Berg, groups: ["7b"], badges: ["em4100:0000123456"], disabled: true, valid_until: "2027-09-01"`)},
		"lookup":  {`:3: Groups: "#N/A" is a spreadsheet's error`},
		"unknown": {`"Tot en met" may limit access, since it holds dates`, `"Weg" may limit access, since it holds yes or no`},
	} {
		for extension, read := range map[string]func([]byte, string, tables.Options) (tables.Result, error){".csv": tables.ReadCSV, ".xlsx": tables.ReadWorkbook} {
			file := "libreoffice-" + name + extension
			got := people(read(must.Get(os.ReadFile(path.Join("testdata", file))), file, options))
			for _, want := range wanted {
				if !strings.Contains(got, want) || strings.Contains(got, "Summe") {
					t.Errorf("%s: got %s", file, got)
				}
			}
		}
	}
}

func TestAFormulaWithoutItsResultIsNoEmptyCell(t *testing.T) {
	book := excelize.NewFile()
	defer book.Close()
	must.Get(0, book.SetSheetRow("Sheet1", "A1", &[]string{"Name", "Disabled"}))
	must.Get(0, book.SetCellStr("Sheet1", "A2", "Ann"))
	must.Get(0, book.SetCellFormula("Sheet1", "B2", "1=1"))
	if got := people(tables.ReadWorkbook(must.Get(book.WriteToBuffer()).Bytes(), "l.xlsx", tables.Options{})); !strings.Contains(got, ":2: Disabled: the workbook holds this cell's formula without") {
		t.Errorf("got %s", got)
	}
}
