package tables

import (
	"cmp"
	"regexp"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
)

const badgeFormats = `em4100|uid|h10301|h10306|h10302|h10304|c1k35|c1k48|raw`

var (
	badgeFormat     = regexp.MustCompile(`(?i)^(` + badgeFormats + `)$`)
	formatInHeading = regexp.MustCompile(`^(` + badgeFormats + `)|(` + badgeFormats + `)$`)
	// commaBeforeBadge is a comma between two badges, not one after a facility code.
	commaBeforeBadge = regexp.MustCompile(`(?i),\s*((` + badgeFormats + `):)`)
)

// CheckBadgeFormat refuses a name that is not a format of badges. Empty is none.
func CheckBadgeFormat(name string) error {
	if name != "" && !badgeFormat.MatchString(name) {
		return locale.Errorf("unknown badge format %q (use one of %s)", name, strings.ReplaceAll(badgeFormats, "|", ", "))
	}
	return nil
}

// cutBadgeFormat takes the name of a format off either end of a heading in [normal] form.
func cutBadgeFormat(heading string) (rest, format string) {
	format = formatInHeading.FindString(heading)
	return strings.Replace(heading, format, "", 1), format
}

func (v value) badges() ([]string, error) {
	if strings.Contains(v.text, ",") {
		v.text = commaBeforeBadge.ReplaceAllString(v.text, ";$1")
	}
	return listOf(value.badge)(v)
}

// badge reads a badge with its format, or a bare number whose format the
// heading, the row or the options give.
func (v value) badge() (string, error) {
	format, number, ok := strings.Cut(v.text, ":")
	if format = trim(format); !ok || !badgeFormat.MatchString(format) {
		format = strings.ToLower(cmp.Or(v.badgeFormat, v.cells.badgeFormat))
		var err error
		if number, err = bareNumber(v.text, format); err != nil {
			return "", err
		}
		if number, err = withFacility(number, format, v.cells.facility); err != nil {
			return "", err
		}
	}
	badge, err := decision.ParseBadge(format + ":" + number)
	return string(badge), err
}

// withFacility puts the row's facility code, if any, before a card number that has none.
func withFacility(number, format, facility string) (string, error) {
	switch {
	case facility == "" || strings.ContainsAny(number, ":,"):
		return number, nil
	case !wordList(" h10301 h10306 h10304 c1k35 c1k48 ").has(format):
		return "", locale.Errorf("the row has a facility code, which the format %s has not (name a format such as h10301, or leave that column out with --ignore)", format)
	}
	return facility + ":" + digits(number), nil
}

// exactDigits is how many digits of a number a spreadsheet keeps.
const exactDigits = 15

func bareNumber(text, format string) (string, error) {
	number := strings.TrimPrefix(text, "'")
	switch format {
	case "em4100", "h10302":
		number = whole(number)
	case "uid":
		number = digits(number)
	}
	numeric := strings.Trim(number, "0123456789") == ""
	switch {
	case scientific.MatchString(number), numeric && len(number) > exactDigits && strings.Trim(number[exactDigits:], "0") == "":
		return "", locale.Errorf("a spreadsheet has rounded the card number to %q, and digits are lost (format the column as text, and enter it again)", text)
	case format == "":
		return "", locale.Errorf("badge %q has no format (write it like em4100:0009357203, add a column \"format\", or pass --badge-format)", text)
	case strings.Trim(number, "0") == "":
		return "", locale.Errorf("%q is not a card number (leave the cell empty for no badge)", text)
	case format != "uid" || !numeric:
		return number, nil
	}
	// A UID without letters was taken for a number, and may have lost the zeros
	// that made it 4 or 7 bytes long.
	for _, length := range []int{8, 14} {
		if missing := length - len(number); missing >= 0 && missing <= 3 {
			return strings.Repeat("0", missing) + number, nil
		}
	}
	return "", locale.Errorf("%q could be a UID in hex or in decimal (write it in hex after uid:, with its leading zeros)", text)
}

// tag reads the hex digits of a key's tag, which a spreadsheet may mangle as it
// does a card number.
func (v value) tag() (string, error) {
	if scientific.MatchString(v.text) {
		return "", locale.Errorf("a spreadsheet has rounded the tag to %q, and digits are lost (format the column as text, and enter it again)", v.text)
	}
	return strings.TrimPrefix(v.text, "'"), nil
}
