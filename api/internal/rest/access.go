package rest

import (
	"fmt"
	"net/http"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"

	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// Where an operation keeps its [access], for the middleware and for readers of
// the OpenAPI document.
const (
	accessKey           = "access"
	permissionExtension = "x-permission"
)

// access says who may call a route. The zero value admits nobody.
type access struct {
	name string
	// public admits those who are not signed in.
	public bool
	allows func(authz.Principal) bool
}

func anyone() access { return access{name: "none", public: true, allows: signedIn().allows} }

func signedIn() access {
	return access{name: "signed in", allows: func(authz.Principal) bool { return true }}
}

func rootOnly() access { return access{name: "root", allows: authz.Principal.IsRoot} }

// can admits those who hold a permission for at least one department.
func can(op authz.Operation, f authz.Function) access {
	return access{name: fmt.Sprintf("%s %s", op, f), allows: func(p authz.Principal) bool { return p.Can(f, op) }}
}

func canEverywhere(op authz.Operation, f authz.Function) access {
	return access{name: fmt.Sprintf("%s %s everywhere", op, f), allows: func(p authz.Principal) bool { return p.CanEverywhere(f, op) }}
}

// canKeys also admits those who may do it to their own keys.
func canKeys(op authz.Operation) access {
	return can(op, authz.Keys).or(access{name: fmt.Sprintf("%s own keys", op), allows: func(p authz.Principal) bool { return p.CanOwn(op) }})
}

func (a access) or(other access) access {
	return access{name: a.name + " or " + other.name, allows: func(p authz.Principal) bool { return a.allows(p) || other.allows(p) }}
}

// admit is the middleware of every operation.
func (r *router) admit(ctx huma.Context, next func(huma.Context)) {
	_, w := humago.Unwrap(ctx)
	needs, _ := ctx.Operation().Metadata[accessKey].(access)
	switch who, known := authz.FromContext(ctx.Context()); {
	case !known && !needs.public:
		w.Header().Set("WWW-Authenticate", "Bearer")
		fail(http.StatusUnauthorized, account.ErrNotSignedIn.Error()).write(w)
	case needs.allows == nil || !needs.allows(who):
		fail(http.StatusForbidden, "your roles do not allow this (it needs: "+needs.name+")").write(w)
	default:
		next(contextAdapter{ctx})
	}
}
