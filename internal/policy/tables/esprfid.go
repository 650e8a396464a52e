package tables

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/yamlfile"
)

const (
	espBackupType = "esp-rfid-userbackup"
	// maxESPBytes is many times what such a device can store.
	maxESPBytes = 8 << 20
	// espNoEnd is 2038-01-01, which the firmware's page fills in unless it is given a date.
	espNoEnd = 2145916800
)

// IsESPRFIDBackup reports whether text is the list of users that esp-rfid's page saves.
func IsESPRFIDBackup(text []byte) bool {
	_, after, found := bytes.Cut(text, []byte(`"type"`))
	return found && bytes.HasPrefix(bytes.TrimSpace(text), []byte("{")) &&
		bytes.HasPrefix(bytes.TrimLeft(after, ": \t\n"), []byte(`"`+espBackupType+`"`))
}

// scalar is a JSON string or number. The firmware's versions differ in which they write.
type scalar string

func (s *scalar) UnmarshalJSON(raw []byte) error {
	if raw[0] == '"' || string(raw) == "null" {
		return json.Unmarshal(raw, (*string)(s))
	}
	*s = scalar(raw)
	return nil
}

type espUser map[string]scalar

// ReadESPRFIDBackup reads esp-rfid's users as a list of people, whose lines are their
// places in that list. It has one device's cards, so these are added to a person's others.
func ReadESPRFIDBackup(text []byte, file string, options Options) (Result, error) {
	if len(text) > maxESPBytes {
		return Result{}, &yamlfile.Error{File: file, Err: overLimit("a backup of esp-rfid has at most %d MiB", maxESPBytes>>20)}
	}
	var backup struct{ List []espUser }
	if err := json.Unmarshal(text, &backup); err != nil {
		return Result{}, &yamlfile.Error{File: file, Err: locale.Errorf("this backup of esp-rfid is damaged: %w (save it again)", err)}
	}
	r := newReading(file, int64(len(text)), options)
	r.AddsBadges = true
	s := sheet{file: file, export: &export{name: "esp-rfid"}}
	rows, err := r.espRows(&s, backup.List)
	if err != nil {
		return Result{}, err
	}
	s.lines, s.rows = len(rows), func(yield func(row) bool) error {
		for _, next := range rows {
			if !yield(next) {
				break
			}
		}
		return nil
	}
	if err := r.readSheet(s, peopleTable(true)); err != nil {
		return Result{}, err
	}
	return r.result(file)
}

// espRows returns a header and a row for each person. Users who differ only in their card are one.
func (r *reading) espRows(s *sheet, users []espUser) ([]row, error) {
	known := wordList(" uid username acctype acctype2 acctype3 acctype4 validsince validuntil pincode ")
	unknown := map[string]bool{}
	for _, user := range users {
		for key := range user {
			if !known.has(key) {
				unknown[key] = true
			}
		}
	}
	others := slices.Sorted(maps.Keys(unknown))
	if err := r.budget.spendText(len(others) * len(users)); err != nil {
		return nil, s.errorf(0, "%w", err)
	}
	rows := []row{{0, append([]string{"Card", "Name", "Disabled", "Valid from", "Valid until", "PIN"}, others...)}}
	places := map[string]int{}
	for i, user := range users {
		cells, err := user.cells(cmp.Or(r.options.Zone, time.Local))
		if err != nil {
			return nil, s.errorf(i+1, "%w", err)
		}
		if strings.HasPrefix(cells[0], "raw:") {
			r.notef("%s:%d: %q is no whole UID, so it becomes %s, which only esp-rfid reports", s.file, i+1, user["uid"], cells[0])
		}
		for _, key := range others {
			cells = append(cells, string(user[key]))
		}
		rest := strings.Join(cells[1:], "\x00")
		if place, ok := places[rest]; ok {
			rows[place].cells[0] += ";" + cells[0]
			continue
		}
		places[rest], rows = len(rows), append(rows, row{i + 1, cells})
	}
	return rows, nil
}

func (u espUser) cells(zone *time.Location) ([]string, error) {
	uid := string(u["uid"])
	badge := "uid:" + uid
	if !slices.Contains([]int{8, 14, 20}, len(uid)) {
		// The firmware has dropped zeros, and its driver names the card in the same way.
		badge = fmt.Sprintf("raw:%d:%s", 4*len(uid), strings.ToUpper(uid))
	}
	// There is one type of access for each relay: 0 is none, 1 always, and 99 an administrator's.
	admitted := slices.ContainsFunc([]string{"acctype", "acctype2", "acctype3", "acctype4"}, func(key string) bool { return u[key] == "1" || u[key] == "99" })
	from, err := u.day("validsince", 0, zone)
	if err != nil {
		return nil, err
	}
	until, err := u.day("validuntil", -time.Second, zone)
	return []string{badge, cmp.Or(trim(string(u["username"])), "Card "+uid), strconv.FormatBool(!admitted), from, until, string(u["pincode"])}, err
}

// day returns the date of a count of seconds, moved by shift, or "" if it sets no limit.
func (u espUser) day(key string, shift time.Duration, zone *time.Location) (string, error) {
	if u[key] == "" {
		return "", nil
	}
	seconds, err := strconv.ParseInt(string(u[key]), 10, 64)
	switch {
	case err != nil:
		return "", locale.Errorf("%s: %.60q is not a count of seconds (save the backup again)", key, u[key])
	case key == "validsince" && seconds <= 0, key == "validuntil" && seconds >= espNoEnd:
		return "", nil
	}
	return decision.DateOf(time.Unix(max(seconds, 1), 0).Add(shift).In(zone)).String(), nil
}
