package directory

import (
	"cmp"
	"slices"
	"strings"

	"github.com/go-ldap/ldap/v3"
)

// groupNode is a group of the directory, where a group may be in many others, and in itself.
type groupNode struct {
	id, name, dn string
	// wanted is false for a group that is read only for the sake of those around it.
	wanted bool
}

// groupGraph finds the groups that someone is in.
type groupGraph struct {
	nodes []*groupNode
	// The groups that list a normal DN, that list a uid, and that have a [dialect.groupKey].
	byMember, byUID, byKey map[string][]*groupNode
}

// readGroups reads all groups or none, since a missing one could be one that denies.
func (r *reader) readGroups() (*groupGraph, error) {
	entries, wanted, err := r.groupEntries()
	if err != nil {
		return nil, err
	}
	g := &groupGraph{byMember: map[string][]*groupNode{}, byUID: map[string][]*groupNode{}, byKey: map[string][]*groupNode{}}
	for _, e := range entries {
		node := &groupNode{id: idOf(e, r.dialect.id), name: e.GetEqualFoldAttributeValue("cn"), dn: normalDN(e.DN)}
		node.id = cmp.Or(node.id, node.dn)
		node.wanted = wanted[node.dn] && (r.config.GroupFilter != "" || !isSystemGroup(e))
		members, err := r.conn.allValues(e, "member")
		if err != nil {
			return nil, err
		}
		for _, dn := range e.GetEqualFoldAttributeValues("uniqueMember") {
			dn, _, _ = strings.Cut(dn, "#'") // what follows is an optional id
			members = append(members, dn)
		}
		for _, dn := range members {
			dn = normalDN(dn)
			g.byMember[dn] = append(g.byMember[dn], node)
		}
		for _, uid := range e.GetEqualFoldAttributeValues("memberUid") {
			g.byUID[uid] = append(g.byUID[uid], node)
		}
		if key := r.dialect.groupKey(e); key != "" {
			g.byKey[key] = append(g.byKey[key], node)
		}
		g.nodes = append(g.nodes, node)
	}
	return g, nil
}

// groupEntries returns every group, and the normal DNs of those that the settings ask for.
func (r *reader) groupEntries() (entries []*ldap.Entry, wanted map[string]bool, err error) {
	attributes := append([]string{r.dialect.id, "cn", "member", "uniqueMember", "memberUid"}, r.dialect.groupAttributes...)
	cutShort := r.conn.search(r.config.Base, r.dialect.groups, attributes, func(e *ldap.Entry) { entries = append(entries, e) })
	if cutShort != nil {
		return nil, nil, failure(cutShort)
	}
	wanted = map[string]bool{}
	cutShort = r.conn.search(r.config.GroupBase, and(r.dialect.groups, r.config.GroupFilter), []string{"cn"}, func(e *ldap.Entry) { wanted[normalDN(e.DN)] = true })
	if cutShort != nil {
		return nil, nil, failure(cutShort)
	}
	return entries, wanted, nil
}

// groupsOf returns the ids of the wanted groups that have a person, at any depth.
func (g *groupGraph) groupsOf(dn string, uids []string, primary string) []string {
	pending := slices.Concat(g.byMember[dn], g.byKey[primary])
	for _, uid := range uids {
		pending = append(pending, g.byUID[uid]...)
	}
	ids, seen := []string{}, map[*groupNode]bool{}
	for i := 0; i < len(pending); i++ {
		if node := pending[i]; !seen[node] {
			seen[node] = true
			pending = append(pending, g.byMember[node.dn]...)
			if node.wanted {
				ids = append(ids, node.id)
			}
		}
	}
	slices.Sort(ids)
	return ids
}

// normalDN is the same for all spellings of a name, which differ in case, spaces and escapes.
func normalDN(dn string) string {
	if parsed, err := ldap.ParseDN(dn); err == nil {
		dn = parsed.String()
	}
	return strings.ToLower(dn)
}
