package authz

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
)

// Identity says who is acting: a person who has signed in, a token, or with
// only a name, something like the command line.
type Identity struct {
	Person decision.PersonID
	// Token is the token's name, never its secret.
	Token string
	// Source is the source of people that the token names, if it names one.
	Source string
	// Name is for showing: the user name, or the token's name.
	Name string
}

// By names the actor for the audit log and for events, which are kept for good
// and so hold a person's id but not their name.
func (i Identity) By() string {
	switch {
	case i.Person != 0:
		return fmt.Sprintf("person:%d", i.Person)
	case i.Token != "":
		return "token:" + i.Token
	}
	return i.Name
}

// Principal is an identity with what its roles allowed when it was made, by
// [Catalogue.Activate]. Make one for each request. The zero value may do nothing.
type Principal struct {
	Identity
	// Locale is the language in which they read. Whatever is stored stays English.
	Locale *locale.Locale
	roles  []string
	scopes map[act]Scope
	denied []Field
}

type act struct {
	function  Function
	operation Operation
}

// Roles returns the principal's roles, inherited ones too, in order of name.
func (p Principal) Roles() []string { return slices.Clone(p.roles) }

// IsRoot reports whether the principal holds the role root.
func (p Principal) IsRoot() bool { return slices.Contains(p.roles, Root) }

// Scope returns how far all the principal's roles together reach for one
// operation. The caller must not change its lists.
func (p Principal) Scope(f Function, op Operation) Scope { return p.scopes[act{f, op}] }

// Can reports whether the principal may do the operation for at least one
// department. It decides what to offer; what is done depends on the scope too.
func (p Principal) Can(f Function, op Operation) bool { return p.Scope(f, op).Administers() }

// CanEverywhere reports whether the principal may do the operation on everything.
func (p Principal) CanEverywhere(f Function, op Operation) bool { return p.Scope(f, op).Everything }

// CanOwn reports whether the principal is a person who may do the operation on
// the keys that the rules give them.
func (p Principal) CanOwn(op Operation) bool {
	scope := p.Scope(Keys, op)
	return p.Person != 0 && (scope.Own || scope.Everything)
}

// WithoutOwnKeys returns the principal less the scope [Scope.Own], for the lists and
// counts of a department, which the keys that they may borrow elsewhere must not join.
func (p Principal) WithoutOwnKeys() Principal {
	p.scopes = maps.Clone(p.scopes)
	for a, scope := range p.scopes {
		scope.Own = false
		p.scopes[a] = scope
	}
	return p
}

// Sees reports whether none of the principal's roles is denied the field.
func (p Principal) Sees(field Field) bool { return p.IsRoot() || !slices.Contains(p.denied, field) }

// Covers returns nil if the principal holds all that other does, and otherwise
// says what it lacks. Whoever changes someone's roles must cover them both
// before and after, because taking a role away can lift a denial.
func (p Principal) Covers(e *decision.Engine, other Principal) error {
	if other.IsRoot() && !p.IsRoot() {
		return locale.Errorf("you do not hold the role %s", Root)
	}
	administers := false
	for _, f := range Functions() {
		for _, op := range Operations() {
			administers = administers || other.Can(f, op)
			if !p.Scope(f, op).covers(e, other.Scope(f, op)) {
				return locale.Errorf("you do not hold the permission to %s %s that widely", op, f)
			}
		}
	}
	for _, field := range Fields() {
		if administers && other.Sees(field) && !p.Sees(field) {
			return locale.Errorf("you are denied the field %s", field)
		}
	}
	return nil
}

type contextKey struct{}

// NewContext returns a context that carries the principal.
func NewContext(ctx context.Context, p Principal) context.Context {
	return context.WithValue(ctx, contextKey{}, p)
}

// FromContext returns the context's principal, if someone is signed in.
func FromContext(ctx context.Context) (Principal, bool) {
	p, ok := ctx.Value(contextKey{}).(Principal)
	return p, ok
}
