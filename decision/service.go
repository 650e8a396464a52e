package decision

import "slices"

// groupsAbove returns the key groups that hold a key, each before those above it.
func (e *Engine) groupsAbove(key KeyID) (groups []Group) {
	k, _ := e.keys.get(key)
	for _, id := range k.Groups {
		for id != 0 {
			group, _ := e.keyGroups.get(id)
			if !slices.Contains(groups, group) {
				groups = append(groups, group)
			}
			id = group.Parent
		}
	}
	return groups
}

// Maintainers returns the groups of people who look after a key.
func (e *Engine) Maintainers(key KeyID) (groups []GroupID) {
	for _, group := range e.groupsAbove(key) {
		if group.LookedAfterBy != 0 && !slices.Contains(groups, group.LookedAfterBy) {
			groups = append(groups, group.LookedAfterBy)
		}
	}
	return groups
}

// LooksAfter reports whether a person is in or below one of a key's [Engine.Maintainers].
// That alone gives them no key.
func (e *Engine) LooksAfter(person Person, key KeyID, at Moment) bool {
	own := e.GroupsAt(person, at)
	return slices.ContainsFunc(e.Maintainers(key), func(root GroupID) bool {
		return slices.ContainsFunc(own, func(id GroupID) bool { return e.Within(KindGroup, id, root) })
	})
}

// QuestionsOf returns what is asked when a key is returned. Of questions with one
// name, that of the nearest group counts.
func (e *Engine) QuestionsOf(key KeyID) (questions []Question) {
	for _, group := range e.groupsAbove(key) {
		for _, q := range group.AskOnReturn.List() {
			if !slices.ContainsFunc(questions, named(q.Name)) {
				questions = append(questions, q)
			}
		}
	}
	return questions
}

// OpenQuestions returns a key's present questions that one of its returns has yet to
// answer, given what was asked then and the names that have an answer. A question that
// has been added since is not open, unless it replaces one of its kind: that is a rename.
func (e *Engine) OpenQuestions(key KeyID, asked []Question, answered []string) (open []Question) {
	present := e.QuestionsOf(key)
	gone := slices.DeleteFunc(slices.Clone(asked), func(q Question) bool { return slices.ContainsFunc(present, named(q.Name)) })
	for _, q := range present {
		formerName := q.Name
		if !slices.ContainsFunc(asked, named(q.Name)) {
			i := slices.IndexFunc(gone, func(old Question) bool { return old.Kind == q.Kind })
			if i < 0 {
				continue
			}
			formerName = gone[i].Name
			gone = slices.Delete(gone, i, i+1)
		}
		if !slices.Contains(answered, q.Name) && !slices.Contains(answered, formerName) {
			open = append(open, q)
		}
	}
	return open
}

func named(name string) func(Question) bool {
	return func(q Question) bool { return q.Name == name }
}

func (c *catalogue) checkMaintainers() error {
	for group := range c.keyGroups.all() {
		if id := group.LookedAfterBy; id != 0 && !c.groups.has(id) {
			return dangling(NumberRef(KindKeyGroup, group.ID), NumberRef(KindGroup, id))
		}
	}
	return nil
}
