package authz

import (
	"iter"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
)

// The names of the built-in roles.
const (
	Root  = "root"
	Admin = "admin"
	User  = "user"
)

// Limits on a role's texts, in characters.
const (
	MaxRoleName    = 64
	MaxDescription = 500
)

// Role is a named set of permissions. Its JSON form is what is stored.
type Role struct {
	Name        string       `json:"name"`
	Description string       `json:"description,omitempty"`
	Permissions []Permission `json:"permissions,omitempty"`
	// Inherits names roles whose permissions, denials and exclusions this one has too.
	Inherits []string `json:"inherits,omitempty"`
	// Denied lists fields that the holder can neither see, search nor change,
	// whatever other roles they have. Only root is never denied a field.
	Denied []Field `json:"denied,omitempty"`
	// Excludes names roles that nobody may hold together with this one.
	Excludes []string `json:"excludes,omitempty"`
}

// BuiltIn reports whether the role is root, admin or user, which cannot be changed.
func (r Role) BuiltIn() bool { return r.Name == Root || r.Name == Admin || r.Name == User }

// BuiltIn returns the roles root, admin and user.
func BuiltIn() []Role {
	everything, own := Scope{Everything: true}, Scope{Own: true}
	return []Role{{
		Name:        Root,
		Description: locale.Mark("Everything. It alone defines roles, enrols gateways and makes emergency overrides."),
		Permissions: everyOperation(Functions()...),
		Inherits:    []string{User},
	}, {
		Name:        Admin,
		Description: locale.Mark("People and their logins, groups, keys, doors, rules and events."),
		Permissions: append(everyOperation(People, Keys, Doors, Rules, Events),
			Permission{Gateways, View, everything}, Permission{Roles, View, everything}, Permission{Roles, Operate, everything}),
		Inherits: []string{User},
	}, {
		Name:        User,
		Description: locale.Mark("Sees the keys they may use; checks them out and in, reserves them and hands them over."),
		Permissions: []Permission{{Keys, View, own}, {Keys, Operate, own}},
	}}
}

func everyOperation(functions ...Function) []Permission {
	var permissions []Permission
	for _, function := range functions {
		for _, operation := range Operations() {
			permissions = append(permissions, Permission{function, operation, Scope{Everything: true}})
		}
	}
	return permissions
}

// ScopeRoots yields each group that the role's own scopes name, with its tree.
func (r Role) ScopeRoots() iter.Seq2[decision.Kind, decision.GroupID] {
	return func(yield func(decision.Kind, decision.GroupID) bool) {
		for _, permission := range r.Permissions {
			for _, kind := range []decision.Kind{decision.KindGroup, decision.KindDoorGroup, decision.KindKeyGroup} {
				for _, id := range permission.Scope.Roots(kind) {
					if !yield(kind, id) {
						return
					}
				}
			}
		}
	}
}

// CheckScopes refuses a role whose scopes name a group that does not exist.
func (r Role) CheckScopes(e *decision.Engine) error {
	for kind, id := range r.ScopeRoots() {
		if _, ok := e.Group(kind, id); !ok {
			return locale.Errorf("role %q: a scope names %s, which does not exist", r.Name, decision.NumberRef(kind, id))
		}
	}
	return nil
}

// WithoutDeleted returns the role less the groups that do not exist, and less
// the permissions that then reach nothing.
func (r Role) WithoutDeleted(e *decision.Engine) Role {
	var kept []Permission
	for _, p := range r.Permissions {
		existing := func(kind decision.Kind) []decision.GroupID {
			return slices.DeleteFunc(slices.Clone(p.Scope.Roots(kind)), func(id decision.GroupID) bool {
				_, ok := e.Group(kind, id)
				return !ok
			})
		}
		p.Scope.Groups, p.Scope.DoorGroups, p.Scope.KeyGroups = existing(decision.KindGroup), existing(decision.KindDoorGroup), existing(decision.KindKeyGroup)
		if !p.Scope.Empty() {
			kept = append(kept, p)
		}
	}
	r.Permissions = kept
	return r
}

// check validates a site's own role, without regard to other roles.
func (r Role) check() error {
	switch {
	case r.Name == "" || r.Name != strings.TrimSpace(r.Name) || !utf8.ValidString(r.Name) || strings.ContainsFunc(r.Name, invalidInName):
		return locale.Errorf("a name cannot be empty, start or end with a space, or hold a comma, a slash or a control character")
	case utf8.RuneCountInString(r.Name) > MaxRoleName:
		return locale.Errorf("the name is longer than %d characters", MaxRoleName)
	case utf8.RuneCountInString(r.Description) > MaxDescription:
		return locale.Errorf("the description is longer than %d characters", MaxDescription)
	case slices.Contains(r.Inherits, Root):
		return locale.Errorf("no role can inherit from root (give the person root itself)")
	}
	for _, field := range r.Denied {
		if !slices.Contains(Fields(), field) {
			return locale.Errorf("unknown field %q (use one of %v)", field, Fields())
		}
	}
	for _, permission := range r.Permissions {
		if err := permission.check(); err != nil {
			return err
		}
	}
	return nil
}

func invalidInName(r rune) bool { return r == ',' || r == '/' || unicode.IsControl(r) }
