package admin

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/policy/transfer"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// ImportPreview is the [Preview] of an import, with what becomes of each person.
type ImportPreview struct {
	Preview
	// Changes has those who are deleted or disabled first.
	Changes Page[ImportedPerson]
}

// ImportedPerson is somebody whom an import adds, changes or deletes.
type ImportedPerson struct {
	Someone
	Added, Deleted bool
	// Disabled and Enabled say that the import makes them so.
	Disabled, Enabled bool
	Fields            []FieldChange
	// Keys are those that they hold, if the import disables them or changes their last day.
	Keys []decision.KeyID
}

// PreviewPeople is [Service.Preview] of an [Import]. The window counts for both lists.
func (s *Service) PreviewPeople(ctx context.Context, who authz.Principal, source *transfer.Source, w Window) (ImportPreview, error) {
	i := &importer{source: source}
	preview, err := s.Preview(ctx, who, i.edit(), w)
	if err != nil {
		return ImportPreview{}, err
	}
	held, err := s.visibleKeysByHolder(ctx, who)
	if err != nil {
		return ImportPreview{}, err
	}
	before, after := i.visible, i.plan.After
	name := func(kind decision.Kind, id string) string { return nameIn(kind, id, after, before) }
	changes := pageOf(w, slices.Values(changedPeople(before, i.plan.Change)), all, func(id decision.PersonID) ImportedPerson {
		old, existed := before.Person(id)
		now, stays := after.Person(id)
		if !stays {
			return ImportedPerson{Someone: Someone{id, old.Name}, Deleted: true}
		}
		p := ImportedPerson{
			Someone: Someone{id, now.Name}, Added: !existed, Fields: FieldChanges(who, &old, &now, name),
			Disabled: existed && now.Disabled && !old.Disabled, Enabled: old.Disabled && !now.Disabled,
		}
		if p.Disabled || old.ValidUntil != now.ValidUntil {
			p.Keys = held[id]
		}
		return p
	})
	return ImportPreview{preview, changes}, nil
}

// changedPeople returns those whom a change deletes, then disables, then adds, then the rest.
func changedPeople(before *decision.Engine, change decision.Change) []decision.PersonID {
	var deleted, disabled, added, others []decision.PersonID
	for _, ref := range change.Delete {
		if ref.Kind == decision.KindPerson {
			deleted = append(deleted, decision.PersonID(message.IDOf(ref.ID)))
		}
	}
	for _, p := range change.Put.People {
		switch old, existed := before.Person(p.ID); {
		case !existed:
			added = append(added, p.ID)
		case p.Disabled && !old.Disabled:
			disabled = append(disabled, p.ID)
		default:
			others = append(others, p.ID)
		}
	}
	return slices.Concat(deleted, disabled, added, others)
}

func (s *Service) visibleKeysByHolder(ctx context.Context, who authz.Principal) (map[decision.PersonID][]decision.KeyID, error) {
	v, err := s.view(ctx, who)
	if err != nil {
		return nil, err
	}
	holdings, err := s.store.Holdings(ctx)
	held := map[decision.PersonID][]decision.KeyID{}
	for _, h := range holdings {
		if h.State == decision.Issued && v.keyInScope(authz.Keys, authz.View, h.Key) {
			held[h.Holder] = append(held[h.Holder], h.Key)
		}
	}
	return held, err
}

// nameIn returns a record's name in the first policy that has it, or else its id.
func nameIn(kind decision.Kind, id string, policies ...*decision.Engine) string {
	k, err := schema.Of(kind)
	if err != nil || k.Field("name") == nil {
		return id
	}
	for _, policy := range policies {
		if record, ok := k.Find(policy, id); ok {
			return *k.Field("name").Pointer(record).(*string)
		}
	}
	return id
}

// FieldChange is a field before and after, as text. A PIN is only said to be set.
type FieldChange struct {
	Field string `json:"field"`
	From  string `json:"from"`
	To    string `json:"to"`
}

// FieldChanges lists the fields in which two states of a person differ, without the
// values that the principal is denied. name gives that of a record which a field refers to.
func FieldChanges(who authz.Principal, before, after *decision.Person, name func(kind decision.Kind, id string) string) (changes []FieldChange) {
	for _, f := range schema.People.Fields[1:] {
		if f.Equal(before, after) {
			continue
		}
		change := FieldChange{Field: f.Name}
		if f.DeniedAs == "" || who.Sees(authz.Field(f.DeniedAs)) {
			change.From, change.To = fieldText(f, before, name), fieldText(f, after, name)
		}
		changes = append(changes, change)
	}
	return changes
}

func fieldText(f *schema.Field, p *decision.Person, name func(decision.Kind, string) string) string {
	if f.IsZero(p) && f.Type != schema.Bool {
		return ""
	}
	var items []string
	switch f.Type {
	case schema.Badges:
		items = f.IDs(p)
	case schema.References:
		for _, id := range f.IDs(p) {
			items = append(items, name(f.Target, id))
		}
	case schema.Terms:
		for _, term := range f.Terms(p) {
			item := name(f.Target, term.ID)
			if !term.IsZero() {
				item += fmt.Sprintf(" (%s..%s)", term.From, term.Until)
			}
			items = append(items, item)
		}
	default:
		return scalarText(f, p)
	}
	return strings.Join(items, ", ")
}

func scalarText(f *schema.Field, p *decision.Person) string {
	switch value := f.Pointer(p).(type) {
	case *string:
		return *value
	case *int:
		return fmt.Sprint(*value)
	case *decision.Date:
		return value.String()
	case **decision.TimeOfDay:
		return (*value).String()
	case *bool:
		if *value {
			return "yes"
		}
		return "no"
	}
	return "set"
}
