// Package scim lets an identity provider keep people and groups by SCIM 2.0 (RFC 7643
// and 7644), in the dialects of both Entra ID and Okta.
//
// Each resource is stored as it was sent, and is read back from there, so a client
// never sees what the site has made of it. Package source turns it into a person or a
// group. A request that disables someone does so even if the rest of it is refused.
package scim

import (
	"cmp"
	"context"
	"encoding/json"
	"maps"
	"reflect"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/source"
)

// DefaultSource is the source of a token that names none.
const DefaultSource = "scim"

// Kind is a type of resource.
type Kind string

// The kinds.
const (
	User  Kind = "User"
	Group Kind = "Group"
)

// Endpoint returns the kind's path below the base address.
func (k Kind) Endpoint() string { return "/" + string(k) + "s" }

func (k Kind) schema() string {
	if k == Group {
		return groupSchema
	}
	return userSchema
}

// Request is what all operations have in common.
type Request struct {
	Who  authz.Principal
	Kind Kind
	// ID is empty for a list or a new resource.
	ID string
	// BaseURL starts the location of each resource.
	BaseURL string
	// Attributes and Excluded are the parameters attributes and excludedAttributes.
	Attributes, Excluded string
}

func (r Request) source() string { return cmp.Or(r.Who.Source, DefaultSource) }

func (r Request) notFound() error {
	return errkind.Errorf(errkind.ErrNotFound, "there is no %s with the id %.200q", strings.ToLower(string(r.Kind)), r.ID)
}

// Service is safe for concurrent use, also beside others on the same database.
type Service struct{ sources *source.Service }

// New returns the service.
func New(sources *source.Service) *Service { return &Service{sources} }

// Create adds a resource, and returns it.
func (s *Service) Create(ctx context.Context, r Request, body Object) (Object, error) {
	// These ids grow with time, so a new resource shifts no page of a list.
	id, err := uuid.NewV7()
	if err != nil {
		return nil, err
	}
	r.ID = id.String()
	return s.save(ctx, r, change{creates: true, whole: body})
}

// Replace replaces a resource, and returns it.
func (s *Service) Replace(ctx context.Context, r Request, body Object) (Object, error) {
	return s.save(ctx, r, change{whole: body})
}

// Patch changes a resource. It returns a user, but no group, which could be large.
func (s *Service) Patch(ctx context.Context, r Request, body Object) (Object, error) {
	var c change
	c.operations, c.unreadable = parsePatch(body)
	if r.Kind == Group && r.Attributes == "" {
		return nil, s.saveGroup(ctx, r, c)
	}
	return s.save(ctx, r, c)
}

// Delete disables a person, or takes out of a group those whom the client put in.
// Either stays in the policy, and is gone for the client.
func (s *Service) Delete(ctx context.Context, r Request) error {
	return s.update(ctx, r, func(stored *source.Reader) (source.Batch, error) {
		_, err := load(ctx, stored, r)
		if r.Kind == Group {
			return source.Batch{DropGroups: []string{r.ID}}, err
		}
		return source.Batch{DropPeople: []string{r.ID}}, err
	})
}

func (s *Service) save(ctx context.Context, r Request, c change) (Object, error) {
	save := s.saveUser
	if r.Kind == Group {
		save = s.saveGroup
	}
	if err := save(ctx, r, c); err != nil {
		return nil, err
	}
	return s.Get(ctx, r)
}

func (s *Service) update(ctx context.Context, r Request, work func(*source.Reader) (source.Batch, error)) error {
	_, err := s.sources.Update(ctx, r.Who, r.source(), source.SCIM, work)
	return err
}

// change is a POST, a PUT or a PATCH.
type change struct {
	creates bool
	// whole is nil for a PATCH.
	whole      Object
	operations []operation
	// unreadable is set if operations are only some of those that were sent.
	unreadable error
}

// applyTo returns the resource after the change. It leaves both as they are, since
// an update may be worked out more than once.
func (c change) applyTo(old Object) (Object, error) {
	if c.whole != nil {
		return cloneObject(c.whole), nil
	}
	resource := cloneObject(old)
	return resource, cmp.Or(c.unreadable, applyPatch(resource, c.operations))
}

// document returns a resource as it is stored. One that has not changed keeps its time.
func document(kind Kind, resource, old Object) ([]byte, error) {
	// What the server keeps, and a password, which Okta sends even when told not to.
	for _, name := range []string{"id", "meta", "schemas", "groups", "members", "password"} {
		maps.DeleteFunc(resource, func(key string, _ any) bool { return strings.EqualFold(key, name) })
	}
	if resource["meta"] = old["meta"]; !reflect.DeepEqual(resource, old) {
		now := time.Now().UTC().Format(time.RFC3339)
		resource["meta"] = Object{"created": cmp.Or(text(child(old, "meta"), "created"), now), "lastModified": now}
	}
	encoded, err := json.Marshal(resource)
	if len(encoded) > source.MaxDocument {
		return nil, refuse(invalidValue, "a %s may hold at most %d KiB (send fewer attributes)", strings.ToLower(string(kind)), source.MaxDocument>>10)
	}
	return encoded, err
}

// liftCore moves attributes that were sent under the core schema's name to the top.
func liftCore(kind Kind, resource Object) {
	if core, ok := take(resource, kind.schema()).(Object); ok {
		merged(resource, core)
	}
}

// requiredText returns an attribute that must be text, and not blank.
func requiredText(resource Object, name string) (string, error) {
	value, _ := get(resource, name).(string)
	if strings.TrimSpace(value) == "" {
		return "", refuse(invalidValue, "%s is required, as text", name)
	}
	return value, nil
}
