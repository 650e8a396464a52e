package scim

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/server/source"
)

func (s *Service) saveUser(ctx context.Context, r Request, c change) error {
	err := s.update(ctx, r, func(stored *source.Reader) (source.Batch, error) {
		var old Object
		if !c.creates {
			found, err := load(ctx, stored, r)
			if err != nil {
				return source.Batch{}, err
			}
			old = found.attributes
		}
		user, err := c.applyTo(old)
		if err != nil {
			return source.Batch{}, err
		}
		person, err := personOf(r.ID, user, old)
		if err == nil {
			err = checkUnique(ctx, stored, r, "userName", text(user, "userName"))
		}
		return source.Batch{People: []source.Person{person}}, err
	})
	if err == nil || errors.Is(err, errkind.ErrNotFound) || c.creates || !c.disables() {
		return err
	}
	return cmp.Or(s.disable(ctx, r), err)
}

// disable changes nothing else, and so cannot be refused for anything else.
func (s *Service) disable(ctx context.Context, r Request) error {
	return s.update(ctx, r, func(stored *source.Reader) (source.Batch, error) {
		found, err := load(ctx, stored, r)
		if err != nil {
			return source.Batch{}, err
		}
		person := found.person
		person.Keys = keysOf(found.attributes)
		person.Disabled, found.attributes["active"] = new(true), false
		if marked, err := document(User, found.attributes, Object{"meta": found.attributes["meta"]}); err == nil {
			person.Document = marked
		}
		return source.Batch{People: []source.Person{person}}, nil
	})
}

// disables reports whether the change's last word on active is false.
func (c change) disables() bool {
	word := get(c.whole, "active")
	for _, o := range c.operations {
		if o.path.is("active") && o.op != opRemove {
			word = o.value
		}
	}
	active, ok := asBool(word)
	return ok && !active
}

// normalise mends the two values for which Entra sends another type than the schema's.
// Only a user's own word enables them, so one who lacks active keeps the old one.
func normalise(user, old Object) error {
	liftCore(User, user)
	word := cmp.Or[any](old["active"], true)
	if get(user, "active") != nil {
		word = get(user, "active")
	}
	active, ok := asBool(word)
	if !ok {
		return refuse(invalidValue, "active must be true or false")
	}
	take(user, "active")
	user["active"] = active

	enterprise := child(user, enterpriseSchema)
	if manager := asList(get(enterprise, "manager")); len(manager) == 1 {
		if id, bare := manager[0].(string); bare {
			manager = []any{Object{"value": id}}
		}
		put(enterprise, "manager", manager[0])
	}
	return nil
}

// personOf says what a user stands for. old is nil for a new one.
func personOf(id string, user, old Object) (source.Person, error) {
	if err := normalise(user, old); err != nil {
		return source.Person{}, err
	}
	userName, err := requiredText(user, "userName")
	if err != nil {
		return source.Person{}, err
	}
	p := source.Person{ExternalID: id, Keys: keysOf(user), Fields: source.Fields{
		Name:        new(nameOf(user)),
		Phone:       new(preferred(user, "phoneNumbers")),
		StaffNumber: new(text(child(user, enterpriseSchema), "employeeNumber")),
		Disabled:    new(user["active"] == false),
	}}
	if len(p.Keys) > maxElements {
		return p, refuse(tooMany, "a user may have at most %d addresses", maxElements)
	}
	address := preferred(user, "emails")
	if address == "" && schema.IsAddress(userName) && !strings.Contains(userName, "#EXT#") {
		address = userName
	}
	p.SetEmail(address)
	var badges []string
	for _, badge := range asList(get(child(user, badgeSchema), "badge")) {
		badges = append(badges, asText(badge))
	}
	p.SetBadges(badges, "")
	p.Document, err = document(User, user, old)
	return p, err
}

func nameOf(user Object) string {
	name := child(user, "name")
	for _, candidate := range []string{
		text(user, "displayName"), text(name, "givenName") + " " + text(name, "familyName"), text(name, "formatted"),
	} {
		if words := strings.Fields(candidate); len(words) > 0 {
			return strings.Join(words, " ")
		}
	}
	return text(user, "userName")
}

// preferred returns the primary value of a list, or else that for work, or else the first.
func preferred(user Object, attribute string) string {
	list := asList(get(user, attribute))
	for _, wanted := range []filter{
		{{path: path{attribute: "primary"}, value: "true"}}, {{path: path{attribute: "type"}, value: "work"}}, nil,
	} {
		if i := slices.IndexFunc(list, wanted.matches); i >= 0 {
			return asText(list[i])
		}
	}
	return ""
}

// keyedAttributes are those by which users are found without reading them all.
func keyedAttributes() []string { return []string{"userName", "externalId", "emails", "displayName"} }

func keysOf(user Object) (keys []string) {
	for _, attribute := range keyedAttributes() {
		for _, value := range asList(get(user, attribute)) {
			keys = append(keys, key(attribute, asText(value)))
		}
	}
	return keys
}

func key(attribute, value string) string { return attribute + "=" + strings.ToLower(value) }
