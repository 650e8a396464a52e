package rest

import (
	"context"
	"fmt"
	"net/http"
	"sync"
	"time"

	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
)

// heartbeat keeps proxies from closing a quiet stream, and bounds how long one
// outlives its sign-in.
const heartbeat = 15 * time.Second

type liveQuery struct {
	EventChoice
	LastEventID int64 `header:"Last-Event-ID" minimum:"0" doc:"Sent by a client that reconnects. It goes before after."`
}

func (r *router) streamEvents(ctx context.Context, who authz.Principal, in *liveQuery, out *stream) (err error) {
	filter := in.filter()
	switch {
	case in.LastEventID != 0:
		filter.After = in.LastEventID
	case !out.request.URL.Query().Has("after"):
		if filter.After, err = r.Admin.LastEventID(ctx, who); err != nil {
			return err
		}
	}
	// With an id from the start, even a client that has seen no event yet misses
	// none when it reconnects.
	if err := out.push(fmt.Sprintf("id: %d", filter.After)); err != nil || out.request.Method == http.MethodHead {
		return err
	}
	events, stop := r.follow(ctx, filter)
	defer stop()
	beat := time.NewTicker(heartbeat)
	defer beat.Stop()
	for err == nil {
		select {
		case <-r.Stopping:
			return nil
		case <-ctx.Done():
			return nil
		case next := <-events:
			if err = next.err; err == nil {
				err = out.send(fmt.Sprintf("id: %d\n", next.ID), next.Event)
			}
		case <-beat.C:
			if _, err = r.Guard.Recheck(ctx); err == nil {
				err = out.push(":")
			}
		}
	}
	return err
}

type followed struct {
	admin.Event
	err error
}

// follow passes the feed through a channel, until stop.
func (r *router) follow(ctx context.Context, filter store.Filter) (_ <-chan followed, stop func()) {
	ctx, cancel := context.WithCancel(ctx)
	events := make(chan followed)
	var running sync.WaitGroup
	running.Go(func() {
		for e, err := range r.Admin.Follow(ctx, r.Guard.Recheck, filter) {
			select {
			case events <- followed{e, err}:
			case <-ctx.Done():
				return
			}
		}
	})
	return events, func() {
		cancel()
		running.Wait()
	}
}
