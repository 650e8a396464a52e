package tables

import (
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// wordList holds words in [normal] form, with a space before and after each.
// Every list has a line each for English, German, Latvian, French and Spanish.
type wordList string

func (l wordList) has(word string) bool {
	return word != "" && len(word) < maxHeadingBytes && strings.Contains(string(l), " "+word+" ")
}

// hasPartOf reports whether text contains one of the words.
func (l wordList) hasPartOf(text string) bool {
	for word := range strings.FieldsSeq(string(l)) {
		if strings.Contains(text, word) {
			return true
		}
	}
	return false
}

// The words of cells.
const (
	yesWords wordList = " true yes y " +
		"ja j wahr " +
		"patiess " +
		"oui vrai " +
		"si verdadero "
	noWords wordList = " false no n " +
		"nein falsch " +
		"ne aplams " +
		"non faux " +
		"falso "

	activeWords wordList = " active enabled activated current currentpupil currentstudent enrolled onroll employed valid " +
		"aktiv aktiviert freigegeben gultig " +
		"aktivs aktiva iespejots derigs deriga " +
		"actif inscrit inscrite valide " +
		"activo activado activada habilitado habilitada alta vigente "
	// barredWords say that someone has no access, also in the middle of a remark.
	barredWords wordList = " inactive disabled deactivated suspended blocked barred banned revoked terminated expired expelled dismissed leaver withdrawn resigned stolen " +
		"inaktiv deaktiviert gesperrt suspendiert ausgeschieden ausgetreten gekundigt entlassen abgelaufen ungultig hausverbot " +
		"neaktivs neaktiva atspejots deaktivizets blokets bloketa apturets aptureta atlaists atlaista atskaitits atskaitita liegts liegta " +
		"inactif desactive desactivee suspendu suspendue bloque bloquee radie radiee interdit revoque revoquee " +
		"inactivo inactiva desactivado desactivada deshabilitado deshabilitada suspendido suspendida bloqueado bloqueada caducado caducada despedido despedida "
	// goneWords say the same only if they are all that a cell holds.
	goneWords wordList = " left former deleted tobedeleted archived locked lockedout lost retired graduated excluded offroll notactive noaccess denied invalid cancelled ended " +
		"ehemalig abgemeldet geloscht archiviert verloren nichtaktiv " +
		"aizgajis aizgajusi dzests arhivets nederigs nederiga " +
		"parti partie sorti sortie supprime archive expire perdu " +
		"baja debaja eliminado eliminada archivado vencido vencida perdido perdida "
)

// The words that make a heading or a cell suspect, without being understood as a status.
const (
	// warningWords count as a whole word.
	warningWords wordList = " excluded exclusion expulsion suspension withdrawal resignation retirement dismissal fired sacked quit deceased offboarded offboarding alumni alumnus transferred removed frozen paused prohibited forbidden void lapsed stopped ineligible " +
		"beurlaubt verstorben sperre abgemeldet abmeldung entlassung ausschluss ausgeschlossen exmatrikuliert freigestellt verbot verboten zutrittsverbot " +
		"atbrivots atbrivota izslegts izslegta anulets anuleta liegums aizliegts aizliegta miris mirusi " +
		"exclu exclue licencie licenciee licenciement resilie resiliee resiliation demission banni bannie interdite interdiction decede decedee " +
		"expulsado expulsada prohibido prohibida vetado vetada anulado anulada denegado denegada inhabilitado inhabilitada despido fallecido fallecida "
	// warningPairs count as two words in a row.
	warningPairs wordList = " hasleft haveleft leftschool leftthe nolonger noaccess noentry notadmit notallowed notpermitted notactive notenrolled notemployed onhold onleave offroll accessdenied lostcard cardlost lostbadge badgelost exstaff expupil exemployee formerpupil formerstudent formerstaff formeremployee " +
		"keinzutritt keinzugang nichtmehr nichtaktiv karteverloren " +
		"navpiekluves vairsnestrada " +
		"accesrefuse aquitte badgeperdu carteperdue " +
		"sinacceso debaja tarjetaperdida "
)

// The words of headings.
const (
	// limitingWords count as a whole word of a heading, and limitingParts anywhere in it.
	limitingWords wordList = " status active enable enabled effect hours until till thru lost left leave leaves end ends ended ending start starts starting begin begins finish exit ban lock locked lockout access allow allowed permitted deny denied archived retired excluded cancelled cancellation graduated graduation through separation employed enrolled enrolment enrollment permission permissions closed banning " +
		"aktiv bis ende beginn zutritt zugang freigabe erlaubt " +
		"aktivs aktiva statuss lidz beigas beigu sakums sakuma speka " +
		"statut etat actif fin debut jusqu jusquau depart acces sortie radiation blocage " +
		"estado activo hasta desde inicio alta baja acceso cese salida finalizacion rescision permitido permiso "
	limitingParts wordList = " valid expir enddate leaving leaver leavedate departure disabl blocked blacklist blocklist revok revoc suspen deleted schedule activat inactiv terminat restrict authoris authoriz lastworking finalday notbefore notafter iscurrent " +
		"gultig gueltig sperr aktivier ablauf austritt abgang befrist kundigung kuendigung berechtig vertragsende enddatum zutritts zugangs letzterarbeitstag " +
		"derig bloke aktiviz apture termins piekluv aizlieg atlais atskaitis atbrivos izstas izbeig atlau " +
		"bloqu revoq desactiv echeance autoris " +
		"activac caduc vencim vigen habilit autoriz "
	// limitingHeadings count only as the whole heading.
	limitingHeadings wordList = " from to datefrom dateto fromdate todate von ab du au "

	// harmlessParts mark a column of dates, or of yes and no, that is about something else.
	harmlessParts wordList = " birth born dob created modified changed updated issued printed lastlog lastsign lastseen consent photo meal lunch newsletter gender firstaid " +
		"geburt geboren erstellt geandert foto einwillig " +
		"dzims izveido piekris " +
		"naissance creation " +
		"nacimiento creacion "

	passwordParts wordList = " password passwd pwd passphrase " +
		"passwort kennwort " +
		"parole " +
		"motdepasse " +
		"contrasena "
)

// normal reduces a heading or a file's name to its letters and digits, without accents.
func normal(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, norm.NFD.String(name))
}

// wordsOf splits text into words in [normal] form, also at the capitals of accountEnabled.
func wordsOf(text string) []string {
	var spaced strings.Builder
	var last rune
	for _, r := range norm.NFC.String(text) {
		if unicode.IsUpper(r) && unicode.IsLower(last) {
			spaced.WriteByte(' ')
		}
		spaced.WriteRune(r)
		last = r
	}
	words := strings.FieldsFunc(spaced.String(), func(r rune) bool { return !unicode.IsLetter(r) })
	for i, word := range words {
		words[i] = normal(word)
	}
	return words
}

// soundsLimiting recognises a heading under which a row might say "not this
// one" or "not now".
func soundsLimiting(heading string) bool {
	key := headingKey(heading)
	return limitingHeadings.has(key) || goneWords.has(key) || activeWords.has(key) || limitingParts.hasPartOf(key) || warns(wordsOf(heading)) ||
		slices.ContainsFunc(wordsOf(heading), func(word string) bool { return limitingWords.has(word) || barredWords.has(word) })
}

// saysBarred recognises a cell that says that someone has no access.
func saysBarred(cell string) bool {
	words := wordsOf(cell)
	if len(words) > 1 && words[0] == "left" && wordList(" in on at ").has(words[1]) {
		return true
	}
	// Digits are no part of a word, so "Left 2026" has only one.
	return goneWords.has(strings.Join(words, "")) || slices.ContainsFunc(words, barredWords.has) || warns(words)
}

func warns(words []string) bool {
	for i, word := range words {
		if warningWords.has(word) || i > 0 && warningPairs.has(words[i-1]+word) {
			return true
		}
	}
	return false
}

func isPassword(heading string) bool { return passwordParts.hasPartOf(normal(heading)) }

// isSecret recognises a heading whose values are not for showing.
func isSecret(heading string) bool {
	const secretWords wordList = " pin pins pincode passcode secret token geheimzahl nip "
	return isPassword(heading) || slices.ContainsFunc(wordsOf(heading), secretWords.has)
}
