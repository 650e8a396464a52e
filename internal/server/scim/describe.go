package scim

import (
	"strings"

	"github.com/keyward-project/keyward/internal/errkind"
)

// Describe returns what a client asks for to learn what the server does. name is
// ServiceProviderConfig, ResourceTypes or Schemas, and id picks from the last two.
func Describe(name, id string) (Object, error) {
	var all []Object
	switch {
	case name == "ResourceTypes":
		users := resourceType(User)
		users["schemaExtensions"] = []Object{{"schema": enterpriseSchema, "required": false}, {"schema": badgeSchema, "required": false}}
		all = []Object{users, resourceType(Group)}
	case name == "Schemas":
		all = schemas()
	case id == "":
		return providerConfig(), nil
	}
	if id == "" {
		return listResponse(all, 1, len(all)), nil
	}
	for _, one := range all {
		if strings.EqualFold(text(one, "id"), id) {
			return one, nil
		}
	}
	return nil, errkind.Errorf(errkind.ErrNotFound, "%s has no %.200q", name, id)
}

func described(resourceType string, o Object) Object {
	o["schemas"], o["meta"] = []string{"urn:ietf:params:scim:schemas:core:2.0:" + resourceType}, Object{"resourceType": resourceType}
	return o
}

func providerConfig() Object {
	no := Object{"supported": false}
	return described("ServiceProviderConfig", Object{
		"patch":          Object{"supported": true},
		"filter":         Object{"supported": true, "maxResults": maxCount},
		"bulk":           Object{"supported": false, "maxOperations": 0, "maxPayloadSize": 0},
		"changePassword": no, "sort": no, "etag": no,
		"authenticationSchemes": []Object{{"type": "oauthbearertoken", "name": "Bearer token", "description": "A token that may change people.", "primary": true}},
	})
}

func resourceType(kind Kind) Object {
	return described("ResourceType", Object{"id": string(kind), "name": string(kind), "endpoint": kind.Endpoint(), "schema": kind.schema()})
}

// attribute is the definition of RFC 7643 section 7.
type attribute struct {
	Name          string      `json:"name"`
	Type          string      `json:"type"`
	MultiValued   bool        `json:"multiValued"`
	Required      bool        `json:"required"`
	CaseExact     bool        `json:"caseExact"`
	Mutability    string      `json:"mutability"`
	Returned      string      `json:"returned"`
	Uniqueness    string      `json:"uniqueness"`
	SubAttributes []attribute `json:"subAttributes,omitempty"`
}

// schemas lists the attributes that Keyward uses. It keeps and returns any others.
func schemas() []Object {
	of := func(kind, name string, parts ...attribute) attribute {
		return attribute{Name: name, Type: kind, Mutability: "readWrite", Returned: "default", Uniqueness: "none", SubAttributes: parts}
	}
	str := func(name string) attribute { return of("string", name) }
	unique := func(name string) attribute {
		a := str(name)
		a.Required, a.Uniqueness = true, "server"
		return a
	}
	list := func(name string, parts ...attribute) attribute {
		a := of("complex", name, append(parts, str("value"))...)
		a.MultiValued = true
		return a
	}
	schema := func(id, name string, attributes ...attribute) Object {
		return described("Schema", Object{"id": id, "name": name, "attributes": attributes})
	}
	return []Object{
		schema(userSchema, "User", unique("userName"), str("displayName"), of("boolean", "active"),
			of("complex", "name", str("formatted"), str("givenName"), str("familyName")),
			list("emails", str("type"), of("boolean", "primary")), list("phoneNumbers", str("type"), of("boolean", "primary"))),
		schema(groupSchema, "Group", unique("displayName"), list("members", str("display"))),
		schema(enterpriseSchema, "EnterpriseUser", str("employeeNumber")),
		schema(badgeSchema, "KeywardUser", str("badge")),
	}
}
