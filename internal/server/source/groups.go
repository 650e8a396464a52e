package source

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
)

// groupEntry is a run's business with one group.
type groupEntry struct {
	verb               verb
	id, name, document string
	held               bool
	answer             Answer

	// Each merge sets these anew.
	question *Question
	changes  bool
	remarks
}

func (d *draft) groupLink(id string) groupLink {
	if l, ok := d.groupLinks[id]; ok {
		return l
	}
	return d.storedGroups[id]
}

// groupOf returns the group that one of the source's ids stands for, or zero.
func (d *draft) groupOf(id string) decision.GroupID {
	group := d.groupLink(id).group
	if _, exists := d.policy.Group(decision.KindGroup, group); exists || d.groupName(group) != "" {
		return group
	}
	return 0
}

func (d *draft) mergeGroup(e *groupEntry) {
	l, puts := d.groupLink(e.id), len(d.putGroups)
	e.remarks, e.question = remarks{}, nil
	switch {
	case e.verb == drop || e.verb == withdraw && l.group == 0:
		// The group stays, since rules may hang on it.
		l = groupLink{}
	case e.verb == withdraw:
		l.waits = ""
	case e.held:
		l.id, l.name, l.document, l.waits = e.id, e.name, e.document, heldChange
	default:
		l.id, l.name, l.document, l.group = e.id, e.name, e.document, d.groupOf(e.id)
		if d.source.kind.isDirectory() {
			d.mergeDirectoryGroup(e, &l)
		} else {
			d.mergeSheetGroup(&l)
		}
	}
	if e.changes = l != d.storedGroups[e.id]; e.changes {
		d.groupLinks[e.id] = l
	}
	e.changes = e.changes || len(d.putGroups) > puts
}

// mergeSheetGroup goes by the name, and remembers the group in case it is renamed.
func (d *draft) mergeSheetGroup(l *groupLink) {
	l.waits = ""
	if l.group = cmp.Or(d.groupNamed(l.name), l.group); l.group == 0 {
		l.group = d.addGroup(l.name)
	}
}

// mergeDirectoryGroup takes an existing group only by approval: whoever can name a
// group in the directory would otherwise get its doors.
func (d *draft) mergeDirectoryGroup(e *groupEntry, l *groupLink) {
	wasSkipped, namesake := l.waits == skipped && e.answer.Choice == "", d.groupNamed(l.name)
	l.waits = ""
	switch {
	case l.group != 0:
		d.followRename(e, l, namesake)
		return
	case wasSkipped || e.answer.Choice == Skip:
		l.waits = skipped
	case namesake == 0:
		l.group = d.addGroup(l.name)
	case e.answer.Choice == Same && (e.answer.Candidate == 0 || e.answer.Candidate == int64(namesake)):
		l.group = namesake
	case e.answer.Choice == Other:
		l.group = d.addGroup(d.freeName(l.name))
	default:
		l.waits = forAnswer
		e.question = &Question{
			ID: aboutGroup + e.id, Note: Note{Message: reason.New("source_ask_group")},
			Candidates: []Candidate{{ID: int64(namesake), Name: d.groupName(namesake)}},
		}
	}
	l.applied = l.name
}

// followRename renames a group when the directory does, unless it has been renamed by hand.
func (d *draft) followRename(e *groupEntry, l *groupLink, namesake decision.GroupID) {
	group, _ := d.policy.Group(decision.KindGroup, l.group)
	switch {
	case l.name == l.applied || group.Name != l.applied:
	case namesake != 0 && namesake != l.group:
		e.fault(reason.New("source_group_name_taken"))
		return
	default:
		group.Name = l.name
		d.putGroups, d.groupNames[strings.ToLower(l.name)] = append(d.putGroups, group), group.ID
	}
	l.applied = l.name
}

func (d *draft) addGroup(name string) decision.GroupID {
	group := decision.Group{ID: decision.GroupID(d.next(decision.KindGroup)), Name: name}
	d.putGroups, d.newGroups, d.groupNames[strings.ToLower(name)] = append(d.putGroups, group), append(d.newGroups, group), group.ID
	return group.ID
}

// groupNamed finds a group by its name or else by that name in another case, or returns zero.
func (d *draft) groupNamed(name string) decision.GroupID {
	if group, ok := d.policy.GroupNamed(decision.KindGroup, name); ok {
		return group.ID
	}
	if !d.indexedGroups {
		for group := range d.policy.Groups(decision.KindGroup) {
			d.groupNames[strings.ToLower(group.Name)] = group.ID
		}
		d.indexedGroups = true
	}
	return d.groupNames[strings.ToLower(name)]
}

// freeName returns a name like the given one that no group has.
func (d *draft) freeName(name string) string {
	for n := 2; ; n++ {
		if other := fmt.Sprintf("%.56s (%d)", name, n); d.groupNamed(other) == 0 {
			return other
		}
	}
}
