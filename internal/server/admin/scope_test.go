package admin

import (
	"errors"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
)

func rootsView() view {
	policy := decision.Policy{Doors: []decision.Door{{ID: 1, Name: "Gym"}}}
	root := must.Get(authz.NewCatalogue(nil)).Activate(authz.Identity{Name: "root"}, []string{authz.Root})
	return view{policy: must.Get(decision.New(policy)), who: root}
}

func TestAKindWithoutADescriptorIsRefusedEvenToRoot(t *testing.T) {
	v, unknown := rootsView(), decision.Ref{Kind: "unknown", ID: "1"}
	if err := (guard{view: v}).check(decision.Change{Delete: []decision.Ref{unknown}}); !errors.Is(err, errkind.ErrForbidden) {
		t.Errorf("the guard answers %v", err)
	}
	if !v.isHidden(unknown) {
		t.Error("a refusal may name it")
	}
	if tags, err := v.versions(unknown); err == nil {
		t.Errorf("it has the versions %v", tags)
	}
	entry := store.Entry{Event: event.Event{Type: event.PolicyChanged, Subject: "unknown:1"}}
	entry.Before, entry.After = `{"phone":"1"}`, `{"phone":"2"}`
	if e, _ := v.showEvent(entry); e.Subject == "" || e.Before+e.After != "" {
		t.Errorf("the history shows %q with the values %s %s", e.Subject, e.Before, e.After)
	}
}

func TestAKindWithoutAScopeIsRefusedEvenToRoot(t *testing.T) {
	g, door := guard{view: rootsView()}, &decision.Door{ID: 1, Name: "Gym"}
	must.Do(t, errors.Join(g.put(schema.Doors.Kind, door), g.delete(schema.Doors.Kind, door)))
	unscoped := *schema.Doors.Kind
	unscoped.Scope = 0
	if put, deleted := g.put(&unscoped, door), g.delete(&unscoped, door); put == nil || deleted == nil || g.canView(&unscoped, door) {
		t.Errorf("changing it gives %v, deleting it %v, and it is visible: %t", put, deleted, g.canView(&unscoped, door))
	}
}
