package source

import (
	"slices"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
)

// refuseReusedIDs refuses a sheet that seems to give someone's id to another person, who
// would get their PIN, login and loans. An office may number its rows, or use a leaver's
// number again. A directory does neither.
func (r *run) refuseReusedIDs(policy *decision.Engine) error {
	if !r.whole || r.source.kind.isDirectory() {
		return nil
	}
	for _, e := range r.people {
		l, name := r.planned[e.id], valueOf(e.said.Name)
		p, exists := policy.Person(l.person)
		if !exists || name == "" || name == p.Name || r.answers[aboutPerson+e.id].Choice == Same || isRecognisable(p, e.said) {
			continue
		}
		last, err := decode[statement](l.said)
		if err != nil {
			return err
		}
		if !shareAWord(name, valueOf(last.Name)) {
			return invalid(reason.New("source_id_reused", reason.Text("where", e.where), reason.Text("name", name),
				reason.Text("holder", p.Name), reason.Number("id", int(p.ID))))
		}
	}
	return nil
}

// isRecognisable reports whether anything but the id ties a statement to a person. The
// badge of someone who is disabled does not, since it may have been handed on.
func isRecognisable(p decision.Person, said statement) bool {
	hasBadge := func(b decision.Badge) bool { return slices.Contains(p.Badges, b) }
	return p.Name == "" || shareAWord(p.Name, valueOf(said.Name)) ||
		p.Email != "" && foldAddress(p.Email) == foldAddress(valueOf(said.Email)) ||
		!p.Disabled && slices.ContainsFunc(valueOf(said.Badges), hasBadge)
}

// shareAWord also takes Ann for Anne, and Sam for Samuel.
func shareAWord(name, other string) bool {
	const shortestPrefix = 3
	for a := range strings.FieldsSeq(nameKey(name)) {
		for b := range strings.FieldsSeq(nameKey(other)) {
			if n := min(len(a), len(b)); a == b || n >= shortestPrefix && a[:n] == b[:n] {
				return true
			}
		}
	}
	return false
}
