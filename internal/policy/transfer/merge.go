package transfer

import (
	"cmp"
	"errors"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/policy/policyfile"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/yamlfile"
)

// merger works out what one document does to one policy.
type merger struct {
	doc     *policyfile.Document
	options Options
	before  *decision.Engine
	next    func(decision.Kind) int64
	plan    Plan
	// addsBadges is as in [Source].
	addsBadges bool

	ledgers map[decision.Kind]*ledger
	// deleted holds the maps of the same name in the ledgers.
	deleted schema.Deletions
	// questions are about the rows that could not be matched with certainty.
	questions []Question
}

func newMerger(s *Source, e *decision.Engine, next func(decision.Kind) int64) *merger {
	m := &merger{doc: s.doc, addsBadges: s.addsBadges, options: s.options, before: e, next: next, ledgers: map[decision.Kind]*ledger{}, deleted: schema.Deletions{}}
	for _, kind := range schema.All() {
		m.deleted[kind.Name] = map[string]bool{}
		m.ledgers[kind.Name] = &ledger{kind: kind, before: e, drafts: map[string]*draft{}, deleted: m.deleted[kind.Name]}
	}
	return m
}

func (m *merger) run() (*Plan, error) {
	if err := m.mergeAll(); err != nil {
		return nil, err
	}
	// This is judged before cascades blur it, but told after the faults that force cannot mend.
	needsForce := m.checkPrune()
	for _, kind := range schema.All() {
		m.cascade(m.ledgers[kind.Name])
		m.ledgers[kind.Name].close(&m.plan)
	}
	if n := m.plan.Change.Len(); n >= progressStep {
		m.options.report("checking and storing changed records", n)
	}
	var err error
	if m.plan.After, err = m.before.Apply(m.plan.Change); err != nil {
		return nil, m.locate(err)
	}
	if err := m.checkLockdownsHold(); err != nil {
		return nil, err
	}
	if err := m.checkPreviewed(); err != nil {
		return nil, err
	}
	m.plan.noteDroppedDays(m.options.Locale, m.before)
	m.plan.noteUnusedCalendars(m.options.Locale)
	// A copy, so that the plan does not keep the ledgers in memory.
	plan := new(m.plan)
	if needsForce != nil {
		return nil, &ForceError{plan, needsForce}
	}
	return plan, nil
}

// mergeAll takes the kinds in an order in which each refers only to settled ones.
func (m *merger) mergeAll() error {
	for _, kind := range schema.All() {
		var err error
		switch l := m.ledgers[kind.Name]; kind.Name {
		case decision.KindSite:
		case decision.KindPerson:
			err = m.mergePeople()
		case decision.KindCabinet:
			err = m.mergeCabinets(l, m.doc.Lists[kind.Name])
		case decision.KindRule:
			err = m.mergeRules()
		case decision.KindLockdown:
			err = m.mergeLockdowns()
		default:
			err = m.mergeList(l, m.doc.Lists[kind.Name])
		}
		if err != nil {
			return err
		}
	}
	m.resolveCabinets()
	if err := m.mergeLinks(); err != nil {
		return err
	}
	return m.mergeSite()
}

// mergeList merges the entries of a kind that needs nothing but its descriptor.
func (m *merger) mergeList(l *ledger, entries []policyfile.Entry) error {
	identify := m.listByName
	switch {
	case !l.kind.Numbered():
		identify = m.listByOwnID
	case l.kind.Field("name") == nil:
		err := m.listWhole(l, entries)
		m.prune(l, entries)
		return err
	}
	records, err := identify(l, entries)
	if err != nil {
		return err
	}
	m.prune(l, entries)
	for i, record := range records {
		if err := m.setFields(l.kind, record, &entries[i]); err != nil {
			return err
		}
	}
	return nil
}

// prune deletes the records that a list leaves out, if that is asked for. A source
// that lacks the whole list says nothing about them.
func (m *merger) prune(l *ledger, entries []policyfile.Entry) {
	if m.options.Prune && entries != nil && !l.kind.NeverPruned {
		for id := range l.unlisted() {
			l.deleted[id] = true
		}
	}
}

// cascade follows the references of one kind to the records that are pruned.
func (m *merger) cascade(l *ledger) {
	if !m.deleted.Concern(l.kind) {
		return
	}
	for id, record := range l.remaining() {
		if changed, _ := m.deleted.Apply(l.kind, record); changed {
			m.deleted.Apply(l.kind, l.edit(id, nil).record)
		}
	}
}

func (m *merger) mergeSite() error {
	site := m.ledgers[decision.KindSite].edit("", &m.doc.Site.At).record.(*decision.Site)
	stored := *site
	if err := m.setFields(schema.Site.Kind, site, &m.doc.Site); err != nil {
		return err
	}
	if site.Timezone != stored.Timezone {
		if _, err := decision.New(decision.Policy{Site: &decision.Site{Timezone: site.Timezone}}); err != nil {
			return m.doc.Site.At.Errorf("timezone", "%w", locale.Errorf("%w", errors.Unwrap(err)))
		}
	}
	if chosen := m.options.Resolution; chosen != "" {
		site.Resolution = stored.Resolution
		setText(schema.Site.Field("resolution"), site, string(chosen))
	}
	return nil
}

// locate puts an error of the engine at the line of the record at fault.
func (m *merger) locate(err error) error {
	fault, ok := errors.AsType[*decision.RecordError](err)
	if !ok {
		return err
	}
	at, other := m.origin(fault.Ref), m.origin(fault.Other)
	err = message.Reader{Policy: m.before}.Fault(err, m.plan.Change)
	if at != nil && other != nil && at != other {
		err = locale.Errorf("%w; see also %s:%d", err, other.File, other.Line)
	}
	return cmp.Or(at, other, m.source()).Wrap(err)
}

// origin returns where the document has a record, or nil.
func (m *merger) origin(ref decision.Ref) *yamlfile.Position {
	if l := m.ledgers[ref.Kind]; l != nil && l.drafts[ref.ID] != nil {
		return l.drafts[ref.ID].at
	}
	return nil
}

// source is the place of a fault that has no line.
func (m *merger) source() *yamlfile.Position { return &yamlfile.Position{File: m.doc.Site.At.File} }
