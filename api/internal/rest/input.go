package rest

import (
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/server/admin"
)

// Huma reads only those embedded structs whose names are exported.

// Paging chooses a page of a list.
type Paging struct {
	Limit  int `query:"limit" default:"100" minimum:"1" maximum:"100000"`
	Offset int `query:"offset" minimum:"0"`
}

func (p Paging) window() admin.Window { return admin.Window{Offset: p.Offset, Limit: p.Limit} }

// Searching narrows a list.
type Searching struct {
	Search string `query:"q" maxLength:"200" doc:"Words to find, whatever their case and accents."`
}

// DryRunOptions is part of the input of every change to the policy.
type DryRunOptions struct {
	DryRun bool `query:"dry_run" doc:"Change nothing, and say who would gain and lose what."`
	Limit  int  `query:"limit" default:"100" minimum:"1" maximum:"100000" doc:"How many people a dry run lists."`
	Offset int  `query:"offset" minimum:"0"`
}

func (t DryRunOptions) dryRunOptions() DryRunOptions { return t }

// byID is the input of a route that only names a record.
type byID[ID any] struct {
	ID ID `path:"id"`
}

// replacement is the input that replaces a record with a numeric id. Zero is
// refused, because to package admin it would mean a new record.
type replacement[ID ~int64, B any] struct {
	DryRunOptions
	Conditional
	ID   ID `path:"id" minimum:"1"`
	Body B
}

// change is the input of an edit that has a body and names no record.
type change[B any] struct {
	DryRunOptions
	Body B
}

// changeOf is the input of an edit that has a body, for the record with an id.
type changeOf[ID, B any] struct {
	DryRunOptions
	Conditional
	ID   ID `path:"id"`
	Body B
}

// removal is the input of an edit that only names a record.
type removal[ID any] struct {
	DryRunOptions
	Conditional
	ID ID `path:"id"`
}

// actionInput is the input of an act on the record with an id.
type actionInput[ID, B any] struct {
	ID   ID `path:"id"`
	Body B
}

// assigning returns the patch that a body makes to a record; see [schema.Assign].
// A member that is newer than its route must be a pointer, so that it keeps its
// value for a client which does not know of it. Any other is cleared if left out.
func assigning[R, B any](body B) func(*R) {
	return func(record *R) { schema.Assign(record, body) }
}

// shapeOf returns the members of a record that a B has.
func shapeOf[B, R any](record R) (body B) {
	schema.Assign(&body, record)
	return body
}

// valueOf reads a part of the input that may have been left out.
func valueOf[T any](optional *T) (value T) {
	if optional != nil {
		value = *optional
	}
	return value
}
