package transfer

import (
	"fmt"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/policy/schema"
)

// checkAddress refuses a faulty e-mail address that an entry brings in. One that a
// site already had passes: the stored one, and one in a whole export that is moving
// to a new site.
func (m *merger) checkAddress(p *decision.Person, e personEntry) error {
	stored, exists := m.before.Person(p.ID)
	if p.Email == "" || p.Email == stored.Email || schema.IsAddress(p.Email) {
		return nil
	}
	// An export gives ids, and lists the blocks even if there are none.
	if _, listsBlocks := m.doc.Lists[decision.KindBlock]; listsBlocks && e.id() != 0 && !exists {
		m.noteSome(e, m.options.Locale.T("%q is not an e-mail address, so no mail will reach %s", p.Email, p.Name))
		return nil
	}
	return e.At.Errorf("email", "%w", locale.Errorf("%q is not an e-mail address (write one like ann@example.org, or leave it empty)", p.Email))
}

// noteSome adds a note about an entry, unless there is a readable number already.
func (m *merger) noteSome(e personEntry, note string) {
	const maxNotes = 50
	if len(m.plan.Notes) < maxNotes {
		m.plan.Notes = append(m.plan.Notes, fmt.Sprintf("%s:%d: %s", e.At.File, e.At.Line, note))
	}
}
