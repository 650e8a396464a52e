package decision

// A door or key that a rule names counts as a group of its own below each of its
// groups. So it gets a leaf in the tree under each, and takes those for its groups.
// Nothing that weighs rules needs to know the difference.

// Target returns the door, key, door group or key group that the rule is about.
func (r Rule) Target() Ref {
	switch {
	case r.Door != 0:
		return NumberRef(KindDoor, r.Door)
	case r.Key != "":
		return Ref{KindKey, string(r.Key)}
	case r.KeyGroup != 0:
		return NumberRef(KindKeyGroup, r.KeyGroup)
	}
	return NumberRef(KindDoorGroup, r.DoorGroup)
}

// AboutKeys reports whether the rule is about a key or a key group.
func (r Rule) AboutKeys() bool { return r.KeyGroup != 0 || r.Key != "" }

// TargetGroups returns a tree, and the group in it that a rule is about or, for a
// rule about one door or key, the groups of that.
func (e *Engine) TargetGroups(r Rule) (tree Kind, groups []GroupID) {
	switch {
	case r.Door != 0:
		door, _ := e.Door(r.Door)
		return KindDoorGroup, door.Groups
	case r.Key != "":
		key, _ := e.Key(r.Key)
		return KindKeyGroup, key.Groups
	case r.KeyGroup != 0:
		return KindKeyGroup, []GroupID{r.KeyGroup}
	}
	return KindDoorGroup, []GroupID{r.DoorGroup}
}

// singles holds the doors, or the keys, that rules name.
type singles[ID comparable] struct {
	named map[ID]bool
	// leaves counts the leaves that they need below each group. Zero stands for the
	// top of the tree, where one without a group has its leaf.
	leaves map[GroupID]int32
}

func (s *singles[ID]) add(id ID, groups []GroupID) {
	if s.named[id] {
		return
	}
	if s.named == nil {
		s.named, s.leaves = map[ID]bool{}, map[GroupID]int32{}
	}
	s.named[id] = true
	for _, group := range orTop(groups) {
		s.leaves[group]++
	}
}

func orTop(groups []GroupID) []GroupID {
	if len(groups) == 0 {
		return []GroupID{0}
	}
	return groups
}

func (c *catalogue) findSingles() error {
	for rule := range c.rules.all() {
		if door, ok := c.doors.get(rule.Door); ok {
			c.singleDoors.add(door.ID, door.Groups)
		} else if key, ok := c.keys.get(rule.Key); ok {
			c.singleKeys.add(key.ID, key.Groups)
		} else if rule.Door != 0 || rule.Key != "" {
			return dangling(rule.ref(), rule.Target())
		}
	}
	return nil
}

// place returns the places of a door or key in its tree, and uses up its leaves.
func (s *singles[ID]) place(t *tree, id ID, groups []GroupID, from Ref) ([]span, error) {
	spans, err := t.spans(groups, from)
	if err != nil || !s.named[id] {
		return spans, err
	}
	spans = spans[:0]
	for _, group := range orTop(groups) {
		s.leaves[group]--
		position := s.leaves[group]
		if group != 0 {
			position += t.byID[group].first + 1
		}
		spans = append(spans, span{position, position + 1})
	}
	return spans, nil
}
