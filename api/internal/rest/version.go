package rest

import (
	"context"
	"strings"

	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/etag"
)

// Conditional is part of the input of a change to a record that has a version.
type Conditional struct {
	IfMatch string `header:"If-Match" doc:"The record's ETag as you saw it. The change is refused with 412 if it has another now."`
}

// version accepts a tag that a proxy has marked as weak, as some do when they compress.
func (c Conditional) version() etag.Tag {
	if c.IfMatch == "" || c.IfMatch == "*" {
		return ""
	}
	if tag := strings.Trim(strings.TrimPrefix(c.IfMatch, "W/"), `"`); tag != "" {
		return etag.Tag(tag)
	}
	return etag.Tag(c.IfMatch) // matches nothing
}

type recordReply[B any] struct {
	ETag string `header:"ETag" doc:"The record's version, for If-Match."`
	Body B
}

// serveRecord adds a route that answers with one record and its version.
func serveRecord[I, B any](r *router, rt route, find func(context.Context, authz.Principal, *I) (B, etag.Tag, error), options ...option) {
	register(r, rt, func(ctx context.Context, who authz.Principal, in *I) (recordReply[B], error) {
		body, version, err := find(ctx, who, in)
		return recordReply[B]{`"` + string(version) + `"`, body}, err
	}, options...)
}
