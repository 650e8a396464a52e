package tables

import (
	"regexp"
	"strconv"
	"strings"

	"github.com/keyward-project/keyward/internal/locale"
	pf "github.com/keyward-project/keyward/internal/policy/policyfile"
)

// ringKeyParts splits "GMK #2 = Paint store, Boiler room" into a number, a copy and doors.
var ringKeyParts = regexp.MustCompile(`^("(?:[^"\\]|\\.)*"|[^"#=][^#=]*?)\s*(?:#(\d{1,9}))?\s*(?:=(.*))?$`)

// ringKey reads one key on a ring. Its number may be quoted as in Go, and "#3" may
// stand for the door with that id.
func (v value) ringKey() (key pf.RingKey, err error) {
	parts := ringKeyParts.FindStringSubmatch(v.text)
	if parts != nil {
		if key.Number = parts[1]; strings.HasPrefix(key.Number, `"`) {
			key.Number, err = strconv.Unquote(key.Number)
		}
	}
	if parts == nil || err != nil {
		return key, locale.Errorf("%q is not a key on a ring (write it like GMK #2 = Paint store, Boiler room)", v.text)
	}
	key.At = v.cells.at()
	key.Copy, _ = strconv.Atoi(parts[2]) // it is digits, or empty for none
	for name := range strings.SplitSeq(parts[3], ",") {
		if name = trim(name); name == "" {
			continue
		}
		if err := v.cells.budget.spendEntry(); err != nil {
			return key, err
		}
		door := pf.Ref{Name: name}
		if id, err := strconv.ParseInt(name[1:], 10, 64); err == nil && name[0] == '#' {
			door = pf.Ref{ID: id}
		}
		key.Opens = append(key.Opens, door)
	}
	return key, nil
}

func formatRingKey(key pf.RingKey) string {
	text := key.Number
	if strings.ContainsAny(text, `"#=`) || strings.ContainsFunc(text, isListSeparator) {
		text = strings.NewReplacer(";", `\x3b`, "|", `\x7c`).Replace(strconv.Quote(text))
	}
	if key.Copy != 0 {
		text += " #" + strconv.Itoa(key.Copy)
	}
	if len(key.Opens) == 0 {
		return text
	}
	return text + " = " + join(key.Opens, func(door pf.Ref) string {
		if door.Name == "" || strings.ContainsAny(door.Name, ",#") || strings.ContainsFunc(door.Name, isListSeparator) {
			return "#" + formatNumber(door.ID)
		}
		return door.Name
	}, ", ")
}
