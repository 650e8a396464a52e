package transfer

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"iter"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/policy/schema"
)

// ErrSiteChanged refuses an import whose [Options.Previewed] is out of date.
var ErrSiteChanged = locale.Errorf("the site has changed since the preview, so the import might do more than it showed (preview it again)")

// Version sums up what the plan's counts, and the gains and losses that follow
// from it, depend on in the policy that it was made for. Two plans of one source
// with the same version do the same. Blocks, lockdowns and reservations count
// only where the source changes them, and so do people if it changes nothing else,
// so that a busy site can still import a list.
func (p *Plan) Version(before *decision.Engine) string {
	if site, err := schema.WithoutVisitors(before); err == nil { // the plan was made after the same call
		before = site
	}
	hash := sha256.New()
	out := json.NewEncoder(hash)
	// Records are plain data and a hash takes every write, so encoding cannot fail.
	_ = out.Encode(struct {
		Counts []Count
		Delete []decision.Ref
	}{p.Counts, p.Change.Delete})
	_ = out.Encode(before.PolicyWithout(decision.KindPerson, decision.KindBlock, decision.KindCode, decision.KindLockdown, decision.KindReservation))
	for person := range p.peopleConcerned(before) {
		_ = out.Encode(person)
	}
	for _, r := range p.Change.Put.Reservations {
		stored, _ := before.Reservation(r.ID)
		_ = out.Encode(stored)
	}
	return hex.EncodeToString(hash.Sum(nil)[:12])
}

// peopleConcerned yields the stored people whose access the plan may change.
func (p *Plan) peopleConcerned(before *decision.Engine) iter.Seq[decision.Person] {
	changesOthers := slices.ContainsFunc(p.Counts, func(c Count) bool {
		return c.Kind != decision.KindPerson && c.Added+c.Updated+c.Removed > 0
	})
	if changesOthers {
		return before.People()
	}
	changed := make(map[decision.PersonID]bool, len(p.Change.Put.People))
	for _, person := range p.Change.Put.People {
		changed[person.ID] = true
	}
	return func(yield func(decision.Person) bool) {
		for person := range before.People() {
			if _, stays := p.After.Person(person.ID); (changed[person.ID] || !stays) && !yield(person) {
				return
			}
		}
	}
}

// checkPreviewed refuses a plan that differs from the one that was previewed.
func (m *merger) checkPreviewed() error {
	if seen := m.options.Previewed; seen != "" && seen != m.plan.Version(m.before) {
		return ErrSiteChanged
	}
	return nil
}
