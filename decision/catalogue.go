package decision

import (
	"cmp"
	"slices"
	"time"
)

// catalogue is records with everything that is derived from them. It is small
// beside the people of a large site, so most edits compile it afresh.
type catalogue struct {
	records
	location          *time.Location
	compiledSchedules map[ScheduleID]*compiledSchedule
	scheduleNames     map[string]ScheduleID
	compiledCalendars map[CalendarID]*compiledCalendar

	groupTree, doorTree, keyTree tree

	doorTargets targets[DoorID]
	doorNames   map[string]DoorID
	keyTargets  targets[KeyID]
	cabinetKeys map[string][]Key  // by slot
	cabinetIDs  map[string]string // by each name
	singleDoors singles[DoorID]
	singleKeys  singles[KeyID]
	poolKeys    map[GroupID][]KeyID
	poolsOf     map[KeyID][]GroupID
	// required goes by side and position. It is nil for a tree that requires nothing.
	required [2][]*requirement

	zoneShift      [2]zoneShift // by side
	ownRules       map[PersonID]*ruleSet
	conflictsOf    map[KeyID][]KeyConflictID
	reservationsOf map[KeyID][]Reservation // by start
	hasReservation map[PersonID]bool
	locks          []lock
	codeIndex      codeIndex
}

// targets are the doors or the keys, each with its groups.
type targets[ID comparable] struct {
	sorted []target[ID]
	byID   map[ID][]span
	// members holds, for the position of each group, indexes into sorted.
	members [][]int32
}

type target[ID comparable] struct {
	id     ID
	groups []span
}

func (t *targets[ID]) add(id ID, groups []span) {
	if t.byID == nil {
		t.byID = map[ID][]span{}
	}
	t.byID[id] = groups
	for _, group := range groups {
		for len(t.members) <= int(group.first) {
			t.members = append(t.members, nil)
		}
		t.members[group.first] = append(t.members[group.first], int32(len(t.sorted)))
	}
	t.sorted = append(t.sorted, target[ID]{id, groups})
}

// separateStep returns the step that compiles a kind on which no other step
// depends, or nil. An edit of such a kind needs only that step, on a copy of the
// catalogue, so the step must replace what it derives and not write to it.
func (c *catalogue) separateStep(kind Kind) func() error {
	switch kind {
	case KindKeyConflict:
		return c.compileConflicts
	case KindReservation:
		return c.compileReservations
	case KindLockdown:
		return c.compileLockdowns
	case KindCode:
		return c.compileCodes
	default:
		return nil
	}
}

// recompile returns the catalogue of records in which some kinds were edited.
func recompile(r records, previous *catalogue, edited []Kind) (*catalogue, error) {
	c := *previous
	c.records = r
	if slices.ContainsFunc(edited, func(kind Kind) bool { return c.separateStep(kind) == nil }) {
		return compile(r, previous)
	}
	for _, kind := range edited {
		if err := c.separateStep(kind)(); err != nil {
			return nil, err
		}
	}
	return &c, nil
}

func compile(r records, previous *catalogue) (*catalogue, error) {
	c := &catalogue{records: r, location: previous.location}
	steps := []func() error{
		c.findSingles, c.compileTrees, c.compileQualifications, c.compileCalendars, c.compileSchedules, c.compileDoors, c.compileKeys,
		c.compileCabinets, c.compilePools, c.checkMaintainers, c.checkOpenedDoors,
		c.compileRules, c.compileConflicts, c.compileReservations, c.compileLockdowns, c.compileCodes,
	}
	if r.site.Timezone != previous.site.Timezone {
		steps = append(steps, c.loadLocation)
	}
	for _, step := range steps {
		if err := step(); err != nil {
			return nil, err
		}
	}
	return c, nil
}

func (c *catalogue) loadLocation() (err error) {
	// "Local" would mean one thing on the server and another on each gateway.
	if c.location, err = time.LoadLocation(c.site.Timezone); err != nil || c.site.Timezone == "Local" {
		err = wordedErrorf("unknown time zone %q (use an IANA name, like Europe/Riga)", c.site.Timezone)
		return &RecordError{Ref: c.site.ref(), Err: err}
	}
	return nil
}

func (c *catalogue) compileTrees() error {
	var errs [3]error
	c.groupTree, errs[0] = newTree(KindGroup, &c.groups, nil)
	c.doorTree, errs[1] = newTree(KindDoorGroup, &c.doorGroups, c.singleDoors.leaves)
	c.keyTree, errs[2] = newTree(KindKeyGroup, &c.keyGroups, c.singleKeys.leaves)
	return cmp.Or(errs[:]...)
}

func (c *catalogue) compileSchedules() error {
	c.compiledSchedules, c.scheduleNames = map[ScheduleID]*compiledSchedule{}, map[string]ScheduleID{}
	for s := range c.schedules.all() {
		if first, taken := c.scheduleNames[s.Name]; taken {
			return clash(s.ref(), NumberRef(KindSchedule, first), phrasef("the name %q", s.Name))
		}
		compiled, err := c.compileSchedule(s)
		if err != nil {
			return err
		}
		c.compiledSchedules[s.ID], c.scheduleNames[s.Name] = compiled, s.ID
	}
	return nil
}

func (c *catalogue) compileDoors() error {
	c.doorNames = make(map[string]DoorID, c.doors.size)
	for door := range c.doors.all() {
		if first, taken := c.doorNames[door.Name]; taken {
			return clash(door.ref(), NumberRef(KindDoor, first), phrasef("the name %q", door.Name))
		}
		groups, err := c.singleDoors.place(&c.doorTree, door.ID, door.Groups, door.ref())
		if err != nil {
			return err
		}
		c.doorNames[door.Name] = door.ID
		c.doorTargets.add(door.ID, groups)
	}
	return nil
}

func (c *catalogue) compileKeys() error {
	c.cabinetKeys = map[string][]Key{}
	// taken is keyed by the words that an error uses for a slot or a tag.
	taken := map[string]Ref{}
	for key := range c.keys.all() {
		groups, err := c.singleKeys.place(&c.keyTree, key.ID, key.Groups, key.ref())
		if err != nil {
			return err
		}
		c.keyTargets.add(key.ID, groups)
		var claims []phrase
		if key.Cabinet != "" {
			c.cabinetKeys[key.Cabinet] = append(c.cabinetKeys[key.Cabinet], key)
			claims = append(claims, phrasef("slot %d of cabinet %q", key.Slot, key.Cabinet))
		}
		if key.Tag != "" {
			claims = append(claims, phrasef("tag %s", key.Tag))
		}
		for _, claim := range claims {
			words := claim.String()
			if first, ok := taken[words]; ok {
				return clash(key.ref(), first, claim)
			}
			taken[words] = key.ref()
		}
	}
	for _, keys := range c.cabinetKeys {
		slices.SortFunc(keys, func(a, b Key) int { return cmp.Compare(a.Slot, b.Slot) })
	}
	return nil
}

func (c *catalogue) compileConflicts() error {
	c.conflictsOf = map[KeyID][]KeyConflictID{}
	for conflict := range c.conflicts.all() {
		for _, key := range conflict.Keys {
			if !c.keys.has(key) {
				return dangling(conflict.ref(), Ref{KindKey, string(key)})
			}
			c.conflictsOf[key] = append(c.conflictsOf[key], conflict.ID)
		}
	}
	return nil
}

func (c *catalogue) compileReservations() error {
	c.reservationsOf, c.hasReservation = map[KeyID][]Reservation{}, map[PersonID]bool{}
	byStart := slices.SortedStableFunc(c.reservations.all(), func(a, b Reservation) int { return a.From.Compare(b.From) })
	for _, r := range byStart {
		if !c.keys.has(r.Key) {
			return dangling(r.ref(), Ref{KindKey, string(r.Key)})
		}
		if r.Pool != 0 && !c.keyGroups.has(r.Pool) {
			return dangling(r.ref(), NumberRef(KindKeyGroup, r.Pool))
		}
		earlier := c.reservationsOf[r.Key]
		if n := len(earlier); n > 0 && earlier[n-1].Until.After(r.From) {
			return overlap(earlier[n-1], r)
		}
		c.reservationsOf[r.Key] = append(earlier, r)
		c.hasReservation[r.Person] = true
	}
	return nil
}

// overlap blames the reservation that was made later.
func overlap(older, newer Reservation) error {
	if older.ID > newer.ID {
		older, newer = newer, older
	}
	err := wordedErrorf("it overlaps %s, which keeps key %q from %s until %s",
		older.ref(), older.Key, older.From.Format(time.RFC3339), older.Until.Format(time.RFC3339))
	return &RecordError{Ref: newer.ref(), Other: older.ref(), Err: err}
}
