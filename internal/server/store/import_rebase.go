package store

import (
	"context"
	"database/sql"
	"reflect"
	"slices"
	"strconv"

	"github.com/keyward-project/keyward/decision"
)

// plannedImport is an edit that was worked out without the lock.
type plannedImport struct {
	*plannedEdit
	by string
	// base is the version that the edit applies to.
	base *version
	// staged is nil for an import that is small enough for one commit.
	staged *stagedImport
	// revised holds the indexes of the records that rebase has changed.
	revised []int
}

// rebase carries the plan over the edits that have been made since its base, or fails
// with [ErrOvertaken]. It accepts two kinds of edit: disabling a person, who then
// stays disabled, and changes to people, blocks, codes, lockdowns, reservations and visits that the
// import does not touch.
func (p *plannedImport) rebase(ctx context.Context, tx *Tx) error {
	if _, err := tx.Policy(ctx); err != nil || tx.policy.revision == p.base.revision {
		return err
	}
	now := tx.policy
	edits, err := p.editsSince(ctx, tx)
	if err != nil {
		return err
	}
	if err := p.keepDisabled(now.engine, edits); err != nil {
		return err
	}
	var change decision.Change
	for ref, body := range edits {
		if err := change.Add(decision.Record{Ref: ref, Body: body}); err != nil {
			return err
		}
	}
	// Planning again explains a clash, in the words of the import's own source.
	after, err := p.after.Apply(change)
	if err != nil {
		return ErrOvertaken
	}
	if _, freed := after.DoorFreedSince(now.engine); freed {
		return ErrOvertaken
	}
	p.base, p.after = now, after
	return nil
}

// editsSince returns the bodies of the records that have changed since the base.
func (p *plannedImport) editsSince(ctx context.Context, q Querier) (map[decision.Ref][]byte, error) {
	since := p.base.revision
	lastImport, err := readCounter(ctx, q, importCounter)
	if err != nil {
		return nil, err
	}
	stamp, err := readStamp(ctx, q, since.Number)
	if err != nil {
		return nil, err
	}
	// Two imports of one list without ids would each add everybody.
	if lastImport > since.Number || stamp != since.Stamp {
		return nil, ErrOvertaken
	}
	passable := []decision.Kind{decision.KindPerson, decision.KindBlock, decision.KindCode, decision.KindLockdown, decision.KindReservation, decision.KindVisit}
	edits := map[decision.Ref][]byte{}
	return edits, Each(ctx, q, func(rows *sql.Rows) error {
		var r decision.Record
		if err := rows.Scan(&r.Kind, &r.ID, &r.Body); err != nil {
			return err
		}
		if !slices.Contains(passable, r.Kind) {
			return ErrOvertaken
		}
		edits[r.Ref] = r.Body
		return nil
	}, `SELECT kind, id, body FROM records WHERE revision > $1`, since.Number)
}

// keepDisabled gives each record that both the import and edits change one body
// in both: the import's, with the person disabled.
func (p *plannedImport) keepDisabled(now *decision.Engine, edits map[decision.Ref][]byte) error {
	for i := range p.records {
		r := &p.records[i]
		if _, both := edits[r.Ref]; !both {
			continue
		}
		number, _ := strconv.ParseInt(r.ID, 10, 64) // every person's id is one
		id := decision.PersonID(number)
		if r.Kind != decision.KindPerson || !onlyDisabled(p.base.engine, now, id) {
			return ErrOvertaken
		}
		if person, stays := p.after.Person(id); stays {
			person.Disabled = true
			encoded, err := decision.Policy{People: []decision.Person{person}}.Records()
			if err != nil {
				return err
			}
			r.Body = encoded[0].Body
		}
		edits[r.Ref], p.revised = r.Body, append(p.revised, i)
	}
	return nil
}

func onlyDisabled(before, after *decision.Engine, id decision.PersonID) bool {
	was, existed := before.Person(id)
	is, exists := after.Person(id)
	was.Disabled = true
	return existed && exists && reflect.DeepEqual(was, is)
}
