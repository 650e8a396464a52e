package decision

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

// Limits of a policy. Lengths are in characters, not bytes.
const (
	// MaxID is the highest id: the last whole number that every JSON reader
	// holds exactly.
	MaxID = 1<<53 - 1
	// MaxRecords is the most records of any one kind.
	MaxRecords = 2_000_000

	maxGroupName = 64
	maxKeyID     = 64
	maxTag       = 64
	maxName      = 200
	maxEmail     = 254
	maxPhone     = 64
	maxStaffNo   = 64
	maxReason    = 1000
	maxBadges    = 64
	maxList      = 10_000
	maxYearly    = 366
	maxTerms     = 256
	maxCalendars = 64
	maxKeyLimit  = 10_000
	maxSlot      = 65_535
	maxNeeded    = 3
	maxLoan      = 10 * 366 * 24 * time.Hour
	maxYear      = 9999
)

// The validate methods check what can be checked without the other records.

const maxExtensions = 50

func (s Site) validate() error {
	if s.Resolution != "" && s.Resolution != Nearest && s.Resolution != Flat {
		return wordedErrorf("unknown resolution %q (use nearest or flat)", s.Resolution)
	}
	return cmp.Or(
		checkName("time zone", s.Timezone, maxName),
		checkName("language", s.Language, maxLanguage),
		checkRange("key limit", s.KeyLimit, 0, maxKeyLimit),
		checkList("exempt group", s.LockdownExempt, maxList),
		checkDuration("time to collect a reserved key", s.CollectWithin),
		checkDuration("longest reservation", s.ReservationLength),
		checkRange("limit of reservations", s.ReservationLimit, 0, maxKeyLimit),
		checkDuration("longest extension", s.ExtensionLength),
		checkRange("limit of extensions", s.ExtensionLimit, 0, maxExtensions),
	)
}

func (s Schedule) validate() error {
	if len(s.Weekly) > maxList || len(s.Except) > maxList {
		return wordedErrorf("a schedule has at most %d periods and %d excepted dates", maxList, maxList)
	}
	err := cmp.Or(checkID(s.ID), checkRequiredName("name", s.Name, maxName))
	for _, period := range s.Weekly {
		err = cmp.Or(err, period.validate())
	}
	calendars := slices.Clone(s.ExceptCalendars)
	for _, hours := range s.CalendarHours {
		err, calendars = cmp.Or(err, hours.validate()), append(calendars, hours.Calendar)
	}
	err = cmp.Or(err, checkList("calendar", calendars, maxCalendars))
	for _, date := range s.Except {
		if date.IsZero() {
			return wordedErrorf("an excepted date is empty")
		}
		err = cmp.Or(err, checkDate(date))
	}
	return err
}

func (h CalendarHours) validate() error {
	if len(h.Weekly) == 0 {
		return wordedErrorf("other hours on a calendar's days need a period (for none, except the calendar)")
	}
	return checkEach("period", h.Weekly, maxList)
}

func (p Period) validate() error {
	switch {
	case len(p.Days) == 0:
		return wordedErrorf("a period needs at least one day of the week")
	case slices.Min(p.Days) < time.Sunday || slices.Max(p.Days) > time.Saturday:
		return wordedErrorf("a day of the week must be from 0 (Sunday) to 6")
	case p.From.minutes == minutesPerDay:
		return wordedErrorf("a period cannot start at 24:00 (start it at 00:00 on the next day)")
	}
	return checkList("day", p.Days, 7)
}

func (g Group) validate() error {
	return cmp.Or(
		checkID(g.ID),
		checkRequiredName("name", g.Name, maxGroupName),
		checkList("qualification", g.Requires.IDs(), maxTerms),
		g.AskOnReturn.validate(),
	)
}

func (d Door) validate() error {
	return cmp.Or(
		checkID(d.ID),
		checkRequiredName("name", d.Name, maxName),
		checkName("location", d.Location, maxName),
		checkList("door group", d.Groups, maxList),
	)
}

func (k Key) validate() error {
	switch {
	case k.Cabinet == "" && k.Slot != 0:
		return wordedErrorf("it has a slot but no cabinet (name the cabinet, or drop the slot for a desk key)")
	case k.Cabinet != "" && k.Slot == 0:
		return wordedErrorf("it has a cabinet but no slot (slots are numbered from 1)")
	case k.Tag != "" && (!isHex(k.Tag) || len(k.Tag) > maxTag):
		return wordedErrorf("the tag must be at most %d hex digits, in upper case", maxTag)
	}
	return cmp.Or(
		checkDuration("time until it is due", k.DueAfter),
		checkRequiredName("id", string(k.ID), maxKeyID),
		checkName("label", k.Label, maxName),
		checkName("category", k.Category, maxName),
		checkName("cabinet", k.Cabinet, maxName),
		checkRange("slot", k.Slot, 0, maxSlot),
		checkRange("number of people needed", k.PeopleNeeded, 0, maxNeeded),
		checkList("key group", k.Groups, maxList),
		checkName("reason for being out of service", k.OutOfService, maxReason),
		RingKey{k.Number, k.Copy, k.Opens}.validateCopy(),
		checkEach("key", k.Contains, maxRingKeys),
	)
}

func (p Person) validate() error {
	if p.ValidFromTime != nil && p.ValidFrom.IsZero() || p.ValidUntilTime != nil && p.ValidUntil.IsZero() {
		return wordedErrorf("a time of day needs its date (give the first or last day too)")
	}
	err := cmp.Or(
		p.Validity().Validate(),
		checkID(p.ID),
		checkName("name", p.Name, maxName),
		checkName("e-mail address", p.Email, maxEmail),
		checkName("phone number", p.Phone, maxPhone),
		checkName("staff number", p.StaffNumber, maxStaffNo),
		checkName("language", p.Language, maxLanguage),
		checkList("group", p.Groups, maxList),
		checkList("badge", p.Badges, maxBadges),
		checkRange("key limit", p.KeyLimit, 0, maxKeyLimit),
		checkEach("membership", p.Memberships, maxTerms),
		checkEach("qualification", p.Qualifications, maxTerms),
		checkPINHash("PIN", p.PIN), checkPINHash("duress PIN", p.DuressPIN),
	)
	for _, badge := range p.Badges {
		err = cmp.Or(err, checkBadge(badge))
	}
	return err
}

func (r Rule) validate() error {
	switch {
	case r.Effect != Allow && r.Effect != Deny:
		return wordedErrorf("unknown effect %q (use allow or deny)", r.Effect)
	case (r.Group == 0) == (r.Person == 0):
		return wordedErrorf("a rule is for either one group or one person")
	case !exactlyOne(r.DoorGroup != 0, r.KeyGroup != 0, r.Door != 0, r.Key != ""):
		return wordedErrorf("a rule is about either one door group or one key group, or else one door or one key")
	}
	return cmp.Or(checkID(r.ID), r.Validity().Validate())
}

func exactlyOne(conditions ...bool) bool {
	first := slices.Index(conditions, true)
	return first >= 0 && !slices.Contains(conditions[first+1:], true)
}

func (b Block) validate() error {
	return cmp.Or(checkBadge(b.Badge), checkText("reason", b.Reason, maxReason))
}

func (c KeyConflict) validate() error {
	if len(c.Keys) < 2 {
		return wordedErrorf("a conflict needs at least two keys")
	}
	return cmp.Or(checkID(c.ID), checkName("name", c.Name, maxName), checkList("key", c.Keys, maxList))
}

func (r Reservation) validate() error {
	if r.From.IsZero() || !r.Until.After(r.From) {
		return wordedErrorf("a reservation needs a start, and an end that is after it")
	}
	return cmp.Or(checkID(r.ID), checkTime(r.From), checkTime(r.Until), checkName("series", r.Series, maxKeyID))
}

func (l Lockdown) validate() error {
	if l.DoorGroup < 0 {
		return checkID(l.DoorGroup)
	}
	return cmp.Or(
		checkList("exempt group", l.Exempt, maxList),
		checkText("reason", l.Reason, maxReason),
		checkTime(l.Time),
	)
}

func checkID[ID ~int64](id ID) error {
	if id < 1 || id > MaxID {
		return wordedErrorf("the id must be from 1 to %d", int64(MaxID))
	}
	return nil
}

func checkRange(what string, n, low, high int) error {
	if n < low || n > high {
		return wordedErrorf("the %s is %d, but must be from %d to %d", fieldNoun(what), n, low, high)
	}
	return nil
}

func checkDate(d Date) error {
	if d.IsZero() {
		return nil
	}
	return checkTime(d.At(TimeOfDay{}, time.UTC))
}

func checkTime(t time.Time) error { return checkRange("year", t.Year(), 1, maxYear) }

func checkBadge(badge Badge) error {
	normal, err := ParseBadge(string(badge))
	if err == nil && normal != badge {
		return wordedErrorf("badge %q is not in normal form (write %s)", badge, normal)
	}
	return err
}

func checkPINHash(what string, hash PINHash) error {
	if hash == "" {
		return nil
	}
	if _, _, _, ok := hash.parts(); !ok {
		return wordedErrorf("the %s is not stored as a hash", fieldNoun(what))
	}
	return nil
}

func checkList[T cmp.Ordered](what string, list []T, limit int) error {
	if len(list) > limit {
		return wordedErrorf("it lists %d %ss, but at most %d are allowed", len(list), fieldNoun(what), limit)
	}
	if !slices.IsSorted(list) {
		list = slices.Clone(list)
		slices.Sort(list)
	}
	for i := 1; i < len(list); i++ {
		if list[i] == list[i-1] {
			return wordedErrorf("it lists %s %q twice", fieldNoun(what), fmt.Sprint(list[i]))
		}
	}
	return nil
}

func checkEach[T validator](what string, list []T, limit int) error {
	if len(list) > limit {
		return wordedErrorf("it lists %d %ss, but at most %d are allowed", len(list), fieldNoun(what), limit)
	}
	for _, item := range list {
		if err := item.validate(); err != nil {
			return err
		}
	}
	return nil
}

func checkRequiredName(what, name string, limit int) error {
	if name == "" {
		return wordedErrorf("the %s is missing", fieldNoun(what))
	}
	return checkName(what, name, limit)
}

// checkName also refuses outer spaces, which make two names look the same.
func checkName(what, name string, limit int) error {
	if err := checkText(what, name, limit); err != nil {
		return err
	}
	if strings.TrimSpace(name) != name {
		return wordedErrorf("the %s starts or ends with a space", fieldNoun(what))
	}
	return nil
}

func checkText(what, text string, limit int) error {
	if !utf8.ValidString(text) {
		return wordedErrorf("the %s is not valid UTF-8", fieldNoun(what))
	}
	length := 0
	for _, r := range text {
		if length++; isControl(r) {
			return wordedErrorf("the %s holds the control character %U (remove it)", fieldNoun(what), r)
		}
	}
	if length > limit {
		return wordedErrorf("the %s is %d characters long, but at most %d are allowed", fieldNoun(what), length, limit)
	}
	return nil
}

// isControl also counts the characters that break a line or reverse the text
// after them, because they can disguise one name as another.
func isControl(r rune) bool {
	return unicode.IsControl(r) || r >= 0x2028 && r <= 0x202E || r >= 0x2066 && r <= 0x2069
}

func dangling(from, to Ref) error {
	return &RecordError{Ref: from, Other: to, Err: wordedErrorf("it refers to %s, which does not exist or is being deleted", to)}
}

func clash(second, first Ref, what phrase) error {
	return &RecordError{Ref: second, Other: first, Err: wordedErrorf("%s already belongs to %s", what, first)}
}
