package rest

import (
	"context"
	"encoding/json"
	"slices"

	"github.com/danielgtaylor/huma/v2"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/etag"
)

// Node is what the groups of all three trees have.
type Node struct {
	Name   string            `json:"name"`
	Parent *decision.GroupID `json:"parent_id" required:"false" doc:"Null for a root."`
}

// PlaceNode is a group of doors or keys.
type PlaceNode struct {
	Node
	Requires *[]decision.QualificationID `json:"requires,omitempty" doc:"The qualifications needed for everything below. Left out, they stay."`
}

func placeNodeOf(g decision.Group) PlaceNode {
	if g.Requires.IsZero() {
		return PlaceNode{Node: nodeOf(g)}
	}
	return PlaceNode{nodeOf(g), new(g.Requires.IDs())}
}

func (n PlaceNode) patch(g *decision.Group) {
	if n.Node.patch(g); n.Requires != nil {
		g.Requires = decision.Require(*n.Requires...)
	}
}

// KeyNode is a group of keys.
type KeyNode struct {
	PlaceNode
	Pool        *bool                `json:"pool,omitempty" doc:"Any key in or below the group serves as well as another. Left out, it stays."`
	AskOnReturn *[]decision.Question `json:"ask_on_return,omitempty" doc:"Each kind is number, yes_no, choice or text. Left out, they stay."`

	LookedAfterBy *decision.GroupID `json:"looked_after_by,omitempty" doc:"The group of people who can take these keys while out of service, or 0. Left out, it stays."`
}

func keyNodeOf(g decision.Group) KeyNode {
	node := shapeOf[KeyNode](g)
	node.PlaceNode = placeNodeOf(g)
	if !g.AskOnReturn.IsZero() {
		node.AskOnReturn = new(g.AskOnReturn.List())
	}
	return node
}

func (n KeyNode) patch(g *decision.Group) {
	n.PlaceNode.patch(g)
	schema.Assign(g, n)
	if n.AskOnReturn != nil {
		g.AskOnReturn = decision.Ask(*n.AskOnReturn...)
	}
}

type group struct {
	ID decision.GroupID `json:"group_id"`
	Node
}

type doorGroup struct {
	ID decision.GroupID `json:"dgroup_id"`
	PlaceNode
}

type keyGroup struct {
	ID decision.GroupID `json:"kgroup_id"`
	KeyNode
}

func nodeOf(g decision.Group) Node { return shapeOf[Node](g) }

func groupOf(g decision.Group) group         { return group{g.ID, nodeOf(g)} }
func doorGroupOf(g decision.Group) doorGroup { return doorGroup{g.ID, placeNodeOf(g)} }
func keyGroupOf(g decision.Group) keyGroup   { return keyGroup{g.ID, keyNodeOf(g)} }

func (n Node) patch(g *decision.Group) {
	schema.Assign(g, n)
	g.Parent = valueOf(n.Parent)
}

type sharedKeys struct {
	_       struct{}            `additionalProperties:"true"`
	Name    string              `json:"name"`
	Users   []decision.PersonID `json:"users,omitempty" doc:"People to allow the keys."`
	Persons []decision.PersonID `json:"persons,omitempty" doc:"The same as users."`
	Keys    []looseKeyID        `json:"keys,omitempty"`
}

// looseKeyID is a key's id as a string or, from a system that numbers its keys,
// as a number.
type looseKeyID decision.KeyID

// Schema implements [huma.SchemaProvider].
func (looseKeyID) Schema(huma.Registry) *huma.Schema {
	return &huma.Schema{OneOf: []*huma.Schema{{Type: huma.TypeString}, {Type: huma.TypeInteger}}}
}

func (id *looseKeyID) UnmarshalJSON(data []byte) error {
	if json.Unmarshal(data, (*string)(id)) != nil {
		*id = looseKeyID(data)
	}
	return nil
}

// groupMerger is the input that merges groups into the one in the path.
type groupMerger struct {
	DryRunOptions
	ID   decision.GroupID `path:"id" minimum:"1"`
	Body struct {
		Others []decision.GroupID `json:"group_ids" minItems:"1" maxItems:"1000" doc:"The groups that are deleted."`
	}
}

func (r *router) groupRoutes() {
	serveEdit(r, route{"POST /api/groups/{id}/merge", "Give a group the people, subgroups and rules of others", can(authz.Delete, authz.People)}, "Groups merged.",
		func(in *groupMerger) admin.Edit { return admin.MergeGroups(in.ID, in.Body.Others...) })
	treeRoutes[Node](r, "/api/groups", "group", authz.People, decision.KindGroup, groupOf)
	treeRoutes[PlaceNode](r, "/api/door-groups", "door group", authz.Doors, decision.KindDoorGroup, doorGroupOf)
	treeRoutes[KeyNode](r, "/api/key-groups", "key group", authz.Keys, decision.KindKeyGroup, keyGroupOf)
	serveEdit(r, route{"POST /api/keyGroup/add", "Add a key group with its keys, and allow it to some people", can(authz.Create, authz.Keys)}, "Key group added.",
		func(in *change[sharedKeys]) admin.Edit {
			return admin.AddSharedKeys(admin.SharedKeys{
				Name: in.Body.Name, People: slices.Concat(in.Body.Users, in.Body.Persons),
				Keys: convert(in.Body.Keys, func(id looseKeyID) decision.KeyID { return decision.KeyID(id) }),
			})
		}, created, idErrorsAs400)
}

// groupFields is the body of a request that adds or changes a group.
type groupFields interface{ patch(*decision.Group) }

func treeRoutes[Fields groupFields, G any](r *router, path, noun string, f authz.Function, tree decision.Kind, shape func(decision.Group) G) {
	serve(r, route{"GET " + path, "List every " + noun, can(authz.View, f)},
		func(ctx context.Context, who authz.Principal, _ *struct{}) ([]G, error) {
			groups, err := r.Admin.Groups(ctx, who, tree)
			return convert(groups, shape), err
		}, lenient)
	serveRecord(r, route{"GET " + path + "/{id}", "One " + noun, can(authz.View, f)},
		func(ctx context.Context, who authz.Principal, in *byID[decision.GroupID]) (G, etag.Tag, error) {
			group, err := r.Admin.Group(ctx, who, tree, in.ID)
			return shape(group), etag.Of(group), err
		})
	serveEdit(r, route{"POST " + path, "Add a " + noun, can(authz.Create, f)}, "Group added.",
		func(in *change[Fields]) admin.Edit { return admin.Add(schema.TreeOf(tree), in.Body.patch) }, created)
	serveEdit(r, route{"PUT " + path + "/{id}", "Rename or move a " + noun, can(authz.Change, f)}, "Group changed.",
		func(in *replacement[decision.GroupID, Fields]) admin.Edit {
			return admin.Change(schema.TreeOf(tree), in.ID, in.Body.patch)
		})
	serveEdit(r, route{"DELETE " + path + "/{id}", "Delete an empty " + noun + ", and its rules", can(authz.Delete, f)}, "Group deleted.",
		func(in *removal[decision.GroupID]) admin.Edit { return admin.Delete(schema.TreeOf(tree), in.ID) })
}
