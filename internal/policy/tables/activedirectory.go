package tables

import (
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	pf "github.com/keyward-project/keyward/internal/policy/policyfile"
)

// accountControl reads whether Active Directory's flags say that an account is disabled.
func (v value) accountControl() (bool, error) {
	const accountDisabled = 0x2
	flags, err := strconv.ParseUint(digits(v.text), 10, 32)
	if err != nil {
		return false, locale.Errorf("%q is not a number of flags, like 512 or 514 (export again, with the right to read it)", v.text)
	}
	return flags&accountDisabled != 0, nil
}

// accountExpires reads a count of 100 ns since 1601, and returns the last whole day before it.
func (v value) accountExpires() (decision.Date, error) {
	const ticksPerSecond, secondsTo1970 = 1e7, 11_644_473_600
	ticks, err := strconv.ParseFloat(strings.Replace(v.text, ",", ".", 1), 64)
	switch {
	case v.text == "", err == nil && (ticks == 0 || ticks > 9.2e18):
		return decision.Date{}, nil
	case err != nil || !(ticks > secondsTo1970*ticksPerSecond):
		return decision.Date{}, locale.Errorf("%q is not a time as Active Directory counts it (export the column unchanged)", v.text)
	case scientific.MatchString(v.text) && v.cells.epoch.IsZero() && len(v.text) < len("1.2345678901E+17"):
		return decision.Date{}, locale.Errorf("a spreadsheet has rounded the time to %q (import the file as it was exported)", v.text)
	}
	end := time.Unix(int64(math.Round(ticks/ticksPerSecond))-secondsTo1970, 0)
	return decision.DateOf(end.In(v.cells.zone).Add(time.Second)).AddDays(-1), nil
}

var clockTime = regexp.MustCompile(`(?i)[ T]\d\d?:\d\d(:\d\d)?(\s?[AP]M)?$`)

// expirationDate reads the moment at which an account stops working, and returns the day before.
func (v value) expirationDate() (decision.Date, error) {
	// accountExpires says the same, in a form that does not depend on the language.
	if v.text == "" || v.cells.binds("accountExpires") {
		return decision.Date{}, nil
	}
	v.text = clockTime.ReplaceAllString(v.text, "")
	day, err := v.date()
	return day.AddDays(-1), err
}

var (
	// component is one part of a distinguished name. PowerShell joins two names with a space.
	component = regexp.MustCompile(`(?i)^[\s,;|]*(?:(DC)=([^\s,;|]+)|([A-Z]+)=((?:\\.|[^\\,;\n])+))`)
	// escapedCharacter is `\,` or `\2C`.
	escapedCharacter = regexp.MustCompile(`\\([[:xdigit:]]{2}|.)`)
)

// groups reads a list of groups, which may be given by their distinguished names.
func (v value) groups() ([]pf.Ref, error) {
	switch {
	case strings.HasPrefix(v.text, "Microsoft.ActiveDirectory."), strings.HasPrefix(v.text, "System.Object["):
		return nil, locale.Errorf(`PowerShell wrote the list's type in place of its groups (export @{n='MemberOf';e={$_.MemberOf -join ';'}}, or leave the column out with --ignore)`)
	case len(v.text) < 3 || !strings.EqualFold(v.text[:3], "CN="):
		return listOf(value.nameRef)(v)
	}
	var refs []pf.Ref
	for rest := v.text; strings.Trim(rest, " ,;|\n") != ""; {
		name, path, after, ok := cutDistinguishedName(rest)
		if !ok {
			return nil, locale.Errorf("%.100q is not a distinguished name like CN=Staff,DC=example,DC=org", rest)
		}
		if err := v.cells.budget.spendEntry(); err != nil {
			return nil, err
		}
		key := strings.ToLower(name)
		if other, seen := v.cells.groupPaths[key]; seen && !strings.EqualFold(other, path) {
			return nil, locale.Errorf("two groups are called %q, %s and %s (rename one, or leave it out of the export)", name, other, path)
		}
		v.cells.groupPaths[key], v.cells.found.Document.WholeGroupNames[name] = path, true
		refs, rest = append(refs, pf.Ref{Name: name}), after
	}
	return refs, nil
}

// cutDistinguishedName takes the first of several. It ends at a semicolon or a line's
// end, or where its domain is followed by something else.
func cutDistinguishedName(text string) (commonName, path, rest string, ok bool) {
	var parts []string
	for inDomain := false; ; {
		m := component.FindStringSubmatch(text)
		if m == nil || len(parts) > 0 && (inDomain && m[1] == "" || strings.IndexAny(text, ";\n") == 0) {
			break
		}
		if len(parts) == 0 {
			commonName = escapedCharacter.ReplaceAllStringFunc(m[4], unescapeCharacter)
		}
		parts, inDomain, text = append(parts, m[1]+m[3]+"="+m[2]+m[4]), m[1] != "", text[len(m[0]):]
	}
	return commonName, strings.Join(parts, ","), text, commonName != ""
}

func unescapeCharacter(escape string) string {
	if code, err := strconv.ParseUint(escape[1:], 16, 8); err == nil && len(escape) == 3 {
		return string([]byte{byte(code)})
	}
	return escape[1:]
}
