package rest

import (
	"context"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
)

// EventChoice narrows the history.
type EventChoice struct {
	Person  decision.PersonID `query:"user_id" doc:"Also as a key's previous holder, or an approver."`
	Door    string            `query:"door" doc:"A door's name. It finds the door's events under its earlier names too."`
	DoorID  decision.DoorID   `query:"door_id" minimum:"0"`
	Key     decision.KeyID    `query:"key"`
	Gateway string            `query:"gateway"`
	By      string            `query:"by" maxLength:"300" doc:"Who did it, as events have it: person:7, token:NAME, source:NAME or command line."`
	Types   []string          `query:"type" maxItems:"50" doc:"Types or subjects, with commas between: key stands for every key.… type."`
	Alarms  bool              `query:"alarms"`
	After   int64             `query:"after" minimum:"0" doc:"Continue from the event with this id."`
}

func (c EventChoice) filter() store.Filter {
	return store.Filter{
		Person: c.Person, Door: c.Door, DoorID: c.DoorID, Key: c.Key, Gateway: c.Gateway, By: c.By, Alarms: c.Alarms, After: c.After,
		Types: convert(c.Types, func(t string) event.Type { return event.Type(t) }),
	}
}

// PastEvents narrows the history by time too.
type PastEvents struct {
	EventChoice
	Since time.Time `query:"since" doc:"Included."`
	Until time.Time `query:"until" doc:"Not included."`
	Order string    `query:"order" enum:"newest,oldest" default:"newest"`
}

func (p PastEvents) filter() store.Filter {
	f := p.EventChoice.filter()
	f.Since, f.Until, f.NewestFirst = p.Since, p.Until, p.Order == "newest"
	return f
}

type eventQuery struct {
	PastEvents
	Limit int `query:"limit" default:"100" minimum:"1" maximum:"1000"`
}

type eventPage struct {
	Events []historyEvent `json:"events"`
	Next   int64          `json:"next,omitempty" doc:"The after of the next page. Only the last page has none."`
}

// historyEvent keeps its schema's name apart from that of a bare event.
type historyEvent admin.Event

func historyEventOf(e admin.Event) historyEvent { return historyEvent(e) }

type correction struct {
	Text string `json:"text" doc:"What is right."`
}

type custody struct {
	State  decision.KeyState `json:"state" enum:"available,issued,missing"`
	Holder *admin.Someone    `json:"user,omitempty"`
	Event  *historyEvent     `json:"event,omitempty" doc:"What put the key in that state."`
}

type calendarQuery struct {
	From decision.Date `query:"from" required:"true" doc:"The first day, as 2027-06-30."`
	Days int           `query:"days" default:"7" minimum:"1" maximum:"92"`
}

type verification struct {
	Sound  bool          `json:"sound"`
	Chains []store.Chain `json:"chains"`
}

func (r *router) historyRoutes() {
	viewEvents := can(authz.View, authz.Events)
	serve(r, route{"GET /api/events", "A page of the history", viewEvents},
		func(ctx context.Context, who authz.Principal, in *eventQuery) (eventPage, error) {
			filter := in.filter()
			filter.Limit = in.Limit
			page, err := r.Admin.Events(ctx, who, filter)
			return eventPage{convert(page.Items, historyEventOf), page.Next}, err
		})
	serve(r, route{"GET /api/events/{id}", "One event, with its corrections", viewEvents},
		func(ctx context.Context, who authz.Principal, in *byID[int64]) (historyEvent, error) {
			found, err := r.Admin.Event(ctx, who, in.ID)
			return historyEvent(found), err
		})
	serveRaw(r, route{"GET /api/events/stream", "Each new event, as server-sent events", viewEvents}, []string{eventStreamType}, r.streamEvents)
	serveRaw(r, route{"GET /api/events/export", "All the chosen events, as CSV", viewEvents}, []string{csvType},
		func(ctx context.Context, who authz.Principal, in *PastEvents, out *stream) error {
			return r.Admin.ExportEvents(ctx, who, out.download(csvType, "keyward-events.csv"), in.filter())
		})
	serveAction(r, route{"POST /api/events/{id}/corrections", "Append a correction to an event", can(authz.Change, authz.Events)}, "Correction added.",
		func(ctx context.Context, who authz.Principal, in *actionInput[int64, correction]) error {
			return r.Admin.Correct(ctx, who, in.ID, in.Body.Text)
		}, created)
	servePage(r, route{"GET /api/alarms", "List the open alarms, newest first", viewEvents},
		func(ctx context.Context, who authz.Principal, in *Paging) (admin.Page[historyEvent], error) {
			page, err := r.Admin.Alarms(ctx, who, in.window())
			return convertPage(page, historyEventOf), err
		})
	serveAction(r, route{"POST /api/alarms/{id}/acknowledge", "Close an alarm", can(authz.Operate, authz.Events)}, "Alarm acknowledged.",
		func(ctx context.Context, who authz.Principal, in *actionInput[int64, *remark]) error {
			return r.Admin.Acknowledge(ctx, who, valueOf(in.Body).Comment, in.ID)
		})
	serve(r, route{"GET /api/keys/{id}/holder", "Who held a key at a time that has come", viewEvents},
		func(ctx context.Context, who authz.Principal, in *question[decision.KeyID]) (custody, error) {
			held, err := r.Admin.HeldAt(ctx, who, in.ID, in.At)
			return custody{held.State, held.Holder, (*historyEvent)(held.Event)}, err
		})
	serve(r, route{"GET /api/calendar", "Count issues, returns and reservations by day", viewEvents},
		func(ctx context.Context, who authz.Principal, in *calendarQuery) ([]admin.Day, error) {
			return r.Admin.Calendar(ctx, who, in.From, in.Days)
		})
	serve(r, route{"GET /api/verify", "Check every chain of the history", canEverywhere(authz.View, authz.Events)},
		func(ctx context.Context, who authz.Principal, _ *struct{}) (verification, error) {
			chains, err := r.Admin.Verify(ctx, who)
			return verification{!slices.ContainsFunc(chains, func(c store.Chain) bool { return c.Fault != "" }), orEmpty(chains)}, err
		})
}
