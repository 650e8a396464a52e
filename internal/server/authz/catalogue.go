package authz

import (
	"slices"
	"strings"

	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/search"
)

// Catalogue is every role of a site, known to be consistent.
type Catalogue struct {
	roles  []Role
	byName map[string]Role
}

// NewCatalogue adds a site's own roles to the built-in ones. It refuses a
// malformed role, a name used twice, a reference to no role, a cycle, and a
// role that inherits two which exclude each other. It keeps the roles.
func NewCatalogue(own []Role) (*Catalogue, error) {
	own = slices.Clone(own)
	search.Sort(own, func(r Role) string { return r.Name })
	c := &Catalogue{roles: append(BuiltIn(), own...), byName: map[string]Role{}}
	taken := map[string]string{}
	for _, role := range c.roles {
		if first, ok := taken[strings.ToLower(role.Name)]; ok {
			return nil, locale.Errorf("role %q: there is already a role %q (choose another name)", role.Name, first)
		}
		taken[strings.ToLower(role.Name)], c.byName[role.Name] = role.Name, role
	}
	for _, role := range own {
		if err := c.check(role); err != nil {
			return nil, locale.Errorf("role %q: %w", role.Name, err)
		}
	}
	return c, nil
}

func (c *Catalogue) check(role Role) error {
	if err := role.check(); err != nil {
		return err
	}
	if err := c.checkKnown(slices.Concat(role.Inherits, role.Excludes)); err != nil {
		return err
	}
	if slices.Contains(c.Expand(role.Inherits), role.Name) {
		return locale.Errorf("it would inherit from itself, through %q (take one link out of the cycle)", role.Inherits)
	}
	return c.CheckHeld([]string{role.Name})
}

func (c *Catalogue) checkKnown(names []string) error {
	for _, name := range names {
		if _, ok := c.byName[name]; !ok {
			return locale.Errorf("there is no role %q", name)
		}
	}
	return nil
}

// Roles returns the built-in roles, and then the site's own in order of name.
func (c *Catalogue) Roles() []Role { return slices.Clone(c.roles) }

// Role finds a role by its exact name.
func (c *Catalogue) Role(name string) (Role, bool) {
	role, ok := c.byName[name]
	return role, ok
}

// Expand returns the named roles and all that they inherit, each once, in order
// of name. It leaves out names that are no role's.
func (c *Catalogue) Expand(names []string) []string {
	var found []string
	seen := map[string]bool{}
	for queue := slices.Clone(names); len(queue) > 0; queue = queue[1:] {
		if role, ok := c.byName[queue[0]]; ok && !seen[role.Name] {
			seen[role.Name] = true
			found, queue = append(found, role.Name), append(queue, role.Inherits...)
		}
	}
	slices.Sort(found)
	return found
}

// CheckHeld says why one person or token cannot hold these roles: one is
// unknown, or two exclude each other, directly or through what they inherit.
func (c *Catalogue) CheckHeld(names []string) error {
	if err := c.checkKnown(names); err != nil {
		return err
	}
	held := c.Expand(names)
	for _, name := range held {
		for _, other := range c.byName[name].Excludes {
			if slices.Contains(held, other) {
				return locale.Errorf("the roles %q and %q exclude each other (take one of them away)", name, other)
			}
		}
	}
	return nil
}

// Activate returns the principal of someone who holds the named roles.
func (c *Catalogue) Activate(who Identity, names []string) Principal {
	p := Principal{Identity: who, roles: c.Expand(names), scopes: map[act]Scope{}}
	for _, name := range p.roles {
		role := c.byName[name]
		for _, permission := range role.Permissions {
			key := act{permission.Function, permission.Operation}
			p.scopes[key] = p.scopes[key].union(permission.Scope)
		}
		p.denied = append(p.denied, role.Denied...)
	}
	return p
}
