package rest

import (
	"context"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/etag"
	"github.com/keyward-project/keyward/internal/server/keystate"
	"github.com/keyward-project/keyward/sync/report"
)

// KeyFields are what the policy says of a key.
type KeyFields struct {
	Label        string              `json:"label,omitempty"`
	Category     string              `json:"category,omitempty"`
	Groups       []decision.GroupID  `json:"kgroup_ids,omitempty"`
	Cabinet      string              `json:"cabinet,omitempty" doc:"Any name that the cabinet has had. Empty for a key that is issued at the desk."`
	Slot         int                 `json:"slot,omitempty"`
	Tag          string              `json:"tag,omitempty"`
	DueAfter     int64               `json:"due_after_seconds,omitempty" minimum:"0" maximum:"316224000"`
	DueAt        *decision.TimeOfDay `json:"due_at,omitempty" doc:"A time of day, as 17:00."`
	PeopleNeeded int                 `json:"people_needed,omitempty"`

	OutOfService *string             `json:"out_of_service,omitempty" doc:"Why the key is not lent. Empty text puts it back in service. Left out, it stays, as do the fields below."`
	Number       *string             `json:"number,omitempty" doc:"What the copies of one key share."`
	Copy         *int                `json:"copy,omitempty"`
	Opens        *[]decision.DoorID  `json:"opens,omitempty" doc:"The doors whose locks the key fits."`
	Contains     *[]decision.RingKey `json:"contains,omitempty" doc:"The keys on a ring."`
}

func (k KeyFields) patch(key *decision.Key) {
	schema.Assign(key, k)
	key.DueAfter = time.Duration(k.DueAfter) * time.Second
}

// KeyRecord is a key as the policy has it.
type KeyRecord struct {
	ID decision.KeyID `json:"id"`
	KeyFields
}

func (k KeyRecord) fill(key *decision.Key) {
	key.ID = k.ID
	k.patch(key)
}

func keyRecordOf(k decision.Key) KeyRecord {
	fields := shapeOf[KeyFields](k)
	fields.DueAfter = int64(k.DueAfter / time.Second)
	return KeyRecord{k.ID, fields}
}

type key struct {
	KeyRecord
	State       decision.KeyState  `json:"state" enum:"available,reserved,issued,missing"`
	Holder      decision.PersonID  `json:"holder,omitempty"`
	HolderName  string             `json:"holder_name,omitempty"`
	HolderLeft  keystate.Departure `json:"holder_left,omitempty" enum:"disabled,expired,deleted" doc:"How the holder has left."`
	Loan        decision.LoanID    `json:"loan" doc:"Tells this loan from the key's others. It is none unless the key is issued."`
	Deleted     bool               `json:"deleted,omitempty" doc:"The key is out, but no longer in the policy."`
	Since       time.Time          `json:"since,omitzero"`
	Due         time.Time          `json:"due,omitzero"`
	Overdue     bool               `json:"overdue"`
	StaleSince  time.Time          `json:"stale_since,omitzero" doc:"When the gateway of its cabinet was last heard, if that is offline. The key may have moved since."`
	Usable      bool               `json:"usable" doc:"The rules give the key to the caller, now or at other hours."`
	Reservation *reservation       `json:"reservation,omitempty" doc:"The one in force, or else the next."`
	Pending     []request          `json:"pending,omitempty" doc:"Requests that the cabinet's gateway has yet to answer."`
	Waiting     []request          `json:"waiting,omitempty" doc:"Accepted requests that wait for their user's badge."`
}

func keyOf(k admin.Key) key {
	shaped := key{
		StaleSince: k.StaleSince,
		KeyRecord:  keyRecordOf(k.Record), State: k.State, Holder: k.Holder, HolderName: k.HolderName, Loan: k.Loan, Deleted: k.Deleted,
		Since: k.Since, Due: k.Due, Overdue: k.Overdue, Usable: k.Usable, Pending: convert(k.Pending, requestOf),
		Waiting: convert(k.Waiting, requestOf), HolderLeft: k.HolderLeft,
	}
	shaped.Cabinet = k.Cabinet
	if k.Reservation != nil {
		shaped.Reservation = new(reservationOf(admin.Reservation{Reservation: *k.Reservation}))
	}
	return shaped
}

type keyQuery struct {
	Paging
	Searching
	Group        decision.GroupID  `query:"kgroup_id" doc:"Only the keys in this key group and in those below it."`
	State        decision.KeyState `query:"state" enum:"available,reserved,issued,missing"`
	Cabinet      string            `query:"cabinet"`
	Holder       decision.PersonID `query:"holder"`
	Overdue      bool              `query:"overdue"`
	OutOfService bool              `query:"out_of_service"`
	Left         bool              `query:"holder_left" doc:"Only keys whose holder is disabled, expired or deleted."`
	Mine         bool              `query:"mine" doc:"Only the keys that the caller may use, or holds."`
}

type cabinetFields struct {
	Name string `json:"name"`
}

type cabinet struct {
	ID       string    `json:"id" doc:"Its first name, which stays through renames."`
	Name     string    `json:"name"`
	Gateway  string    `json:"gateway,omitempty" doc:"Empty until a gateway reports the cabinet."`
	Reported time.Time `json:"reported,omitzero"`
	Stale    bool      `json:"stale" doc:"The gateway has since gone silent."`
	Slots    []slot    `json:"slots"`
}

type slot struct {
	report.Slot
	Key *key `json:"key,omitempty"`
}

func cabinetOf(c admin.Cabinet) cabinet {
	return cabinet{c.ID, c.Name, c.Gateway, c.Reported, c.Stale, convert(c.Slots, func(s admin.Slot) slot {
		if s.Key == nil {
			return slot{Slot: s.Slot}
		}
		return slot{s.Slot, new(keyOf(*s.Key))}
	})}
}

type conflictFields struct {
	Name string           `json:"name"`
	Keys []decision.KeyID `json:"keys"`
}

func (r *router) keyRoutes() {
	createKeys, changeKeys, deleteKeys := can(authz.Create, authz.Keys), can(authz.Change, authz.Keys), can(authz.Delete, authz.Keys)
	servePage(r, route{"GET /api/keys", "List keys, and where they are", canKeys(authz.View)},
		func(ctx context.Context, who authz.Principal, in *keyQuery) (admin.Page[key], error) {
			page, err := r.Admin.Keys(ctx, who, admin.KeyQuery{
				Window: in.window(), Search: in.Search, Group: in.Group, State: in.State,
				Cabinet: in.Cabinet, Holder: in.Holder, Overdue: in.Overdue, Mine: in.Mine, HolderLeft: in.Left, OutOfService: in.OutOfService,
			})
			return convertPage(page, keyOf), err
		})
	serveRecord(r, route{"GET /api/keys/{id}", "A key, and where it is", canKeys(authz.View)},
		func(ctx context.Context, who authz.Principal, in *byID[decision.KeyID]) (key, etag.Tag, error) {
			found, err := r.Admin.Key(ctx, who, in.ID)
			return keyOf(found), found.Version(), err
		})
	serveEdit(r, route{"POST /api/keys", "Add a key", createKeys}, "Key added.",
		func(in *change[KeyRecord]) admin.Edit { return admin.Add(schema.Keys, in.Body.fill) }, created)
	serveEdit(r, route{"PUT /api/keys/{id}", "Replace a key", changeKeys}, "Key changed.",
		func(in *changeOf[decision.KeyID, KeyFields]) admin.Edit {
			return admin.Change(schema.Keys, in.ID, in.Body.patch)
		})
	serveEdit(r, route{"DELETE /api/keys/{id}", "Delete a key", deleteKeys}, "Key deleted.",
		func(in *removal[decision.KeyID]) admin.Edit { return admin.Delete(schema.Keys, in.ID) })
	serve(r, route{"GET /api/cabinets", "List the cabinets, with the state of each slot", can(authz.View, authz.Keys)},
		func(ctx context.Context, who authz.Principal, _ *struct{}) ([]cabinet, error) {
			cabinets, err := r.Admin.Cabinets(ctx, who)
			return convert(cabinets, cabinetOf), err
		})
	serveRecord(r, route{"GET /api/cabinets/{id}", "One cabinet, by any name that it has had", can(authz.View, authz.Keys)},
		func(ctx context.Context, who authz.Principal, in *byID[string]) (cabinet, etag.Tag, error) {
			found, err := r.Admin.Cabinet(ctx, who, in.ID)
			return cabinetOf(found), found.Version(), err
		})
	serveEdit(r, route{"PUT /api/cabinets/{id}", "Rename a cabinet", canEverywhere(authz.Change, authz.Keys)}, "Cabinet renamed.",
		func(in *changeOf[string, cabinetFields]) admin.Edit { return admin.RenameCabinet(in.ID, in.Body.Name) })
	serveEdit(r, route{"DELETE /api/cabinets/{id}", "Delete a cabinet that has no keys and no gateway", canEverywhere(authz.Delete, authz.Keys)},
		"Cabinet deleted.", func(in *removal[string]) admin.Edit { return admin.DeleteCabinet(in.ID) })

	serve(r, route{"GET /api/key-conflicts", "List the sets of keys that nobody may hold together", can(authz.View, authz.Keys)},
		func(ctx context.Context, who authz.Principal, _ *struct{}) ([]decision.KeyConflict, error) {
			return r.Admin.Conflicts(ctx, who)
		})
	serveRecord(r, route{"GET /api/key-conflicts/{id}", "One conflict", can(authz.View, authz.Keys)},
		func(ctx context.Context, who authz.Principal, in *byID[decision.KeyConflictID]) (decision.KeyConflict, etag.Tag, error) {
			found, err := r.Admin.Conflict(ctx, who, in.ID)
			return found, etag.Of(found), err
		})
	serveEdit(r, route{"POST /api/key-conflicts", "Add a conflict", createKeys}, "Conflict added.",
		func(in *change[conflictFields]) admin.Edit {
			return admin.Add(schema.KeyConflicts, assigning[decision.KeyConflict](in.Body))
		}, created)
	serveEdit(r, route{"PUT /api/key-conflicts/{id}", "Replace a conflict", changeKeys}, "Conflict changed.",
		func(in *replacement[decision.KeyConflictID, conflictFields]) admin.Edit {
			return admin.Change(schema.KeyConflicts, in.ID, assigning[decision.KeyConflict](in.Body))
		})
	serveEdit(r, route{"DELETE /api/key-conflicts/{id}", "Delete a conflict", deleteKeys}, "Conflict deleted.",
		func(in *removal[decision.KeyConflictID]) admin.Edit { return admin.Delete(schema.KeyConflicts, in.ID) })
}
