// Package authz is the model of who may administer what: permissions, the
// roles that bundle them, and the [Principal] that a request acts as. It does
// no I/O. Its values are immutable once made, and their zero values permit
// nothing.
package authz

import (
	"slices"

	"github.com/keyward-project/keyward/internal/locale"
)

// Function is the part of the product that a [Permission] is about.
type Function string

// The functions.
const (
	// People includes their groups, badges and logins.
	People Function = "people"
	// Keys includes key groups, conflicts, reservations and cabinets.
	Keys Function = "keys"
	// Doors includes door groups and lockdowns.
	Doors Function = "doors"
	// Rules includes schedules and the site's settings.
	Rules Function = "rules"
	// Events includes alarms, corrections and the audit log.
	Events Function = "events"
	// Gateways includes their devices.
	Gateways Function = "gateways"
	// Hardware is the gateways' devices and wiring, with which any door can be opened.
	Hardware Function = "hardware"
	// Roles includes tokens. To operate roles is to give them and take them away.
	Roles Function = "roles"
)

// Functions returns every function.
func Functions() []Function {
	return []Function{People, Keys, Doors, Rules, Events, Gateways, Hardware, Roles}
}

// Operation is what a [Permission] lets its holder do. None implies another.
type Operation string

// The operations.
const (
	View   Operation = "view"
	Create Operation = "create"
	Change Operation = "change"
	Delete Operation = "delete"
	// Operate is the day's work: blocking a badge, issuing a key, unlocking a
	// door, acknowledging an alarm, giving a role.
	Operate Operation = "operate"
)

// Operations returns every operation.
func Operations() []Operation { return []Operation{View, Create, Change, Delete, Operate} }

// Field is a value of a person that a role can be denied.
type Field string

// The fields.
const (
	// Email includes the phone number.
	Email  Field = "email"
	Badges Field = "badges"
)

// Fields returns every field.
func Fields() []Field { return []Field{Email, Badges} }

// Permission lets its holder do one operation on one function, within a scope.
type Permission struct {
	Function  Function  `json:"function"`
	Operation Operation `json:"operation"`
	Scope     Scope     `json:"scope"`
}

// String puts the permission into words, without its scope: "change people".
func (p Permission) String() string { return string(p.Operation) + " " + string(p.Function) }

// RootOnly reports whether the permission is one that no other role can have:
// defining roles, or enrolling a gateway, which is given the whole policy.
func (p Permission) RootOnly() bool {
	if p.Function == Roles {
		return p.Operation != View && p.Operation != Operate
	}
	return p.Function == Gateways && p.Operation == Create
}

func (p Permission) check() error {
	switch {
	case !slices.Contains(Functions(), p.Function):
		return locale.Errorf("unknown function %q (use one of %v)", p.Function, Functions())
	case !slices.Contains(Operations(), p.Operation):
		return locale.Errorf("unknown operation %q (use one of %v)", p.Operation, Operations())
	case p.RootOnly():
		return locale.Errorf("only root may %s (leave this permission out)", p)
	case p.Scope.Empty():
		return locale.Errorf("the permission to %s has no scope (choose everything, or some groups)", p)
	case p.Scope.Own && (p.Function != Keys || p.Operation != View && p.Operation != Operate):
		return locale.Errorf("the permission to %s cannot have the scope own, which is for viewing and operating keys", p)
	case (p.Function == Gateways || p.Function == Hardware) && !p.Scope.Everything:
		return locale.Errorf("gateways belong to no department (give the permission to %s the scope everything)", p)
	}
	return nil
}
