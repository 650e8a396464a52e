package transfer

import (
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/policyfile"
	"github.com/keyward-project/keyward/internal/policy/schema"
)

func (m *merger) mergeLinks() error {
	for _, kind := range schema.All() {
		for _, list := range kind.Fields {
			var err error
			switch links := m.doc.Links[list]; {
			case kind.Personal && list.Target == decision.KindGroup:
				// linkMemberships takes these two lists together.
			case links != nil && list.Type == schema.Terms:
				err = m.linkTerms(list, links, true)
			case links != nil:
				err = m.link(m.ledgers[kind.Name], list, links)
			}
			if err != nil {
				return err
			}
		}
	}
	if err := m.linkMemberships(); err != nil {
		return err
	}
	m.keepMembershipsTimed()
	return nil
}

// link adds each link's item to its owner's list. With pruning, the links are
// all that the lists keep.
func (m *merger) link(owners *ledger, list *schema.Field, links []policyfile.Link) error {
	linked := map[string][]string{}
	for i := range links {
		l := &links[i]
		id, item, err := m.resolveLink(owners, list, l)
		if err != nil {
			return err
		}
		if list.AddID(owners.edit(id, &l.At).record, item) > maxListItems {
			return l.At.Wrap(errLongList)
		}
		if m.options.Prune {
			linked[id] = append(linked[id], item)
		}
	}
	if !m.options.Prune {
		return nil
	}
	for id, record := range owners.remaining() {
		unlinked := func(item string) bool { return !slices.Contains(linked[id], item) }
		if slices.ContainsFunc(list.IDs(record), unlinked) {
			list.DropIDs(owners.edit(id, nil).record, unlinked)
		}
	}
	return nil
}

// resolveLink returns the ids of a link's two ends.
func (m *merger) resolveLink(owners *ledger, list *schema.Field, l *policyfile.Link) (owner, item string, err error) {
	if owner, err = owners.resolve(l.Owner); err == nil {
		item, err = m.linkedItem(list, l.Item)
	}
	if err != nil {
		return "", "", l.At.Wrap(err)
	}
	return owner, item, nil
}

func (m *merger) linkedItem(list *schema.Field, item policyfile.Ref) (string, error) {
	if list.Type == schema.Badges {
		badge, err := decision.ParseBadge(item.Name)
		return string(badge), err
	}
	return m.ledgers[list.Target].resolve(item)
}
