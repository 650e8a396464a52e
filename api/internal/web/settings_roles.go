package web

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/etag"
)

func (a *app) roleRoutes() []route {
	return []route{
		{"GET /settings/roles", rolesAccess, a.roles},
		{"GET /settings/role", mayEdit(authz.Roles), a.roleForm},
		{"POST /settings/role", mayEdit(authz.Roles), a.saveRole},
		{"POST /settings/role/delete", can(authz.Delete, authz.Roles), a.deleteRole},
	}
}

// grant is those of a role's permissions that share a scope.
type grant struct {
	authz.Scope
	held []authz.Permission
}

// grantsOf sorts permissions by scope. It returns those on a person's own keys separately.
func grantsOf(role authz.Role) (grants []grant, own []authz.Operation) {
	for _, p := range role.Permissions {
		if p.Scope.Own {
			own, p.Scope.Own = append(own, p.Operation), false
		}
		if p.Scope.Empty() {
			continue
		}
		i := slices.IndexFunc(grants, func(g grant) bool { return etag.Of(g.Scope) == etag.Of(p.Scope) })
		if i < 0 {
			i, grants = len(grants), append(grants, grant{Scope: p.Scope})
		}
		grants[i].held = append(grants[i].held, p)
	}
	return grants, own
}

// grantRow is one function of a grant, with a cell for each operation.
type grantRow struct {
	Function authz.Function
	Cells    []grantCell
}

type grantCell struct {
	authz.Permission
	Held bool
}

func (g grant) Rows() (rows []grantRow) {
	for _, f := range authz.Functions() {
		row := grantRow{Function: f}
		for _, op := range authz.Operations() {
			held := slices.ContainsFunc(g.held, func(p authz.Permission) bool { return p.Function == f && p.Operation == op })
			row.Cells = append(row.Cells, grantCell{authz.Permission{Function: f, Operation: op}, held})
		}
		rows = append(rows, row)
	}
	return rows
}

// Sentences say the grant briefly, as "view, operate: people, keys".
func (g grant) Sentences() (sentences []locale.Phrase) {
	var order []string
	operations, functions := map[string]locale.Phrase{}, map[string][]locale.Phrase{}
	for _, row := range g.Rows() {
		var held []locale.Phrase
		for _, cell := range row.Cells {
			if cell.Held {
				held = append(held, roleWord(string(cell.Operation)))
			}
		}
		words := locale.Join(", ", held...)
		if len(held) == len(row.Cells) {
			words = locale.T("every operation")
		}
		ops := words.String()
		if ops != "" && functions[ops] == nil {
			order = append(order, ops)
		}
		operations[ops], functions[ops] = words, append(functions[ops], roleWord(string(row.Function)))
	}
	for _, ops := range order {
		sentences = append(sentences, locale.Join(": ", operations[ops].Map(capital), locale.Join(", ", functions[ops]...)))
	}
	return sentences
}

// roleWord names a function or an operation.
func roleWord(name string) locale.Phrase {
	if slices.Contains(roleWords, "permission|"+name) {
		return locale.Marked("permission|" + name)
	}
	return locale.Verbatim(name)
}

var roleWords = []string{
	locale.Mark("permission|people"), locale.Mark("permission|keys"), locale.Mark("permission|doors"),
	locale.Mark("permission|rules"), locale.Mark("permission|events"), locale.Mark("permission|gateways"),
	locale.Mark("permission|hardware"), locale.Mark("permission|roles"), locale.Mark("permission|view"),
	locale.Mark("permission|create"), locale.Mark("permission|change"), locale.Mark("permission|delete"),
	locale.Mark("permission|operate"),
}

// groupTrees is the trees of groups, door groups and key groups.
type groupTrees struct{ People, Doors, Keys tree }

func (a *app) groupTrees(c *call) (groupTrees, error) {
	people, peopleErr := a.tree(c, peopleTree)
	doors, doorsErr := a.tree(c, doorTree)
	keys, keysErr := a.tree(c, keyTree)
	return groupTrees{people, doors, keys}, cmp.Or(peopleErr, doorsErr, keysErr)
}

// Department names the tops of a scope, as far as the viewer may see them.
func (f groupTrees) Department(scope authz.Scope) string {
	var names []string
	for _, t := range []tree{f.People, f.Doors, f.Keys} {
		for _, b := range t.Named(scope.Roots(t.Kind)) {
			names = append(names, b.Name)
		}
	}
	return strings.Join(names, ", ")
}

type roleView struct {
	authz.Role
	Grants []grant
	Own    []authz.Operation
}

func viewRole(role authz.Role) roleView {
	grants, own := grantsOf(role)
	return roleView{role, grants, own}
}

func (r roleView) Stamp() etag.Tag                { return etag.Of(r.Role) }
func (r roleView) MayOwn(op authz.Operation) bool { return slices.Contains(r.Own, op) }
func (r roleView) Denies(f authz.Field) bool      { return slices.Contains(r.Denied, f) }

type rolesPage struct {
	Roles  []roleView
	Forest groupTrees
	// SecondFactor names the roles that require one, and Missing those that single sign-on gives in vain.
	SecondFactor, Missing []string
	SingleSignOn          *config.SingleSignOn
}

func (p rolesPage) NeedsSecondFactor(role string) bool { return slices.Contains(p.SecondFactor, role) }

// GivenTo says whom single sign-on gives a role to.
func (p rolesPage) GivenTo(role string) (holders []string) {
	if p.SingleSignOn == nil {
		return nil
	}
	if slices.Contains(p.SingleSignOn.DefaultRoles, role) {
		return []string{"everyone"}
	}
	for _, m := range p.SingleSignOn.Roles {
		if m.Role == role {
			holders = append(holders, m.Group+m.AppRole)
		}
	}
	return holders
}

func (a *app) roles(c *call) (reply, error) {
	roles, err := a.Accounts.Roles(c.ctx, c.who)
	trees, treesErr := a.groupTrees(c)
	strict, strictErr := a.Accounts.SecondFactorRoles(c.ctx, c.who)
	missing, missingErr := a.Accounts.MissingRoles(c.ctx, c.who)
	p := rolesPage{Forest: trees, SecondFactor: strict, Missing: missing, SingleSignOn: a.Accounts.Options().SingleSignOn}
	for _, role := range roles {
		p.Roles = append(p.Roles, viewRole(role))
	}
	return page{"settings-roles", p}, cmp.Or(err, treesErr, strictErr, missingErr)
}

type roleForm struct {
	roleView
	Forest                     groupTrees
	InheritBoxes, ExcludeBoxes []roleBox
}

// Spare says that a grant is the empty one which follows a role's own.
func (f roleForm) Spare(i int) bool { return i > 0 && i == len(f.Grants)-1 }

// storedRole finds the role that the field "role" names, and returns the others too.
func (a *app) storedRole(c *call) (authz.Role, []authz.Role, error) {
	roles, err := a.Accounts.Roles(c.ctx, c.who)
	name := c.text("role")
	if err != nil || name == "" {
		return authz.Role{}, roles, err
	}
	i := slices.IndexFunc(roles, func(r authz.Role) bool { return r.Name == name })
	if i < 0 {
		return authz.Role{}, nil, errkind.Errorf(errkind.ErrNotFound, "there is no role %q", name)
	}
	return roles[i], slices.Concat(roles[:i], roles[i+1:]), nil
}

func (a *app) roleForm(c *call) (reply, error) {
	role, others, err := a.storedRole(c)
	trees, treesErr := a.groupTrees(c)
	for i := range others {
		others[i].Description = ""
	}
	form := roleForm{roleView: viewRole(role), Forest: trees, ExcludeBoxes: roleBoxes("excludes", others, role.Excludes)}
	form.InheritBoxes = roleBoxes("inherits", slices.DeleteFunc(others, func(r authz.Role) bool { return r.Name == authz.Root }), role.Inherits)
	form.Grants = append(form.Grants, grant{})
	return page{"settings-role", form}, cmp.Or(err, treesErr)
}

func (a *app) saveRole(c *call) (reply, error) {
	was, _, err := a.storedRole(c)
	role := authz.Role{
		Name: cmp.Or(was.Name, c.text("name")), Description: c.text("description"),
		Permissions: readPermissions(c), Inherits: c.values["inherits"], Excludes: c.values["excludes"],
	}
	for _, field := range c.values["denied"] {
		role.Denied = append(role.Denied, authz.Field(field))
	}
	if err := cmp.Or(err, c.err); err != nil {
		return nil, err
	}
	saved := done("Saved the role %s.", role.Name).withWarnings(role.Warnings(c.Locale))
	if was.Name == "" {
		return saved, a.Accounts.CreateRole(c.ctx, c.who, role)
	}
	return saved, a.Accounts.ChangeRole(c.ctx, c.who, role, c.stamp())
}

func readPermissions(c *call) (permissions []authz.Permission) {
	for i := 0; c.values.Has(fmt.Sprint("scope_", i)); i++ {
		scope := authz.Scope{Everything: c.text(fmt.Sprint("scope_", i)) == "everything"}
		if !scope.Everything {
			scope.Groups = numbers[decision.GroupID](c, fmt.Sprint("groups_", i))
			scope.DoorGroups = numbers[decision.GroupID](c, fmt.Sprint("door_groups_", i))
			scope.KeyGroups = numbers[decision.GroupID](c, fmt.Sprint("key_groups_", i))
		}
		for _, text := range c.values[fmt.Sprint("may_", i)] {
			op, f, _ := strings.Cut(text, " ")
			permissions = append(permissions, authz.Permission{Function: authz.Function(f), Operation: authz.Operation(op), Scope: scope})
		}
	}
	for _, op := range c.values["own"] {
		permissions = append(permissions, authz.Permission{Function: authz.Keys, Operation: authz.Operation(op), Scope: authz.Scope{Own: true}})
	}
	return permissions
}

func (a *app) deleteRole(c *call) (reply, error) {
	return done("Deleted the role %s.", c.text("role")), a.Accounts.DeleteRole(c.ctx, c.who, c.text("role"), c.stamp())
}
