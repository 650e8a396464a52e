package scim

import (
	"encoding/json"
	"regexp"
	"slices"
	"strings"
	"sync"
)

// The schemas that this package knows.
const (
	userSchema       = "urn:ietf:params:scim:schemas:core:2.0:User"
	groupSchema      = "urn:ietf:params:scim:schemas:core:2.0:Group"
	enterpriseSchema = "urn:ietf:params:scim:schemas:extension:enterprise:2.0:User"
	badgeSchema      = "urn:ietf:params:scim:schemas:extension:keyward:2.0:User"
)

// maxPathBytes bounds a path or a filter.
const maxPathBytes = 2048

// path names a part of a resource: [extension:]attribute[[where]][.sub].
type path struct {
	extension, attribute, sub string
	// where picks from the elements of a list.
	where filter
}

// filter holds if all of its comparisons do. That is the part of SCIM's grammar
// that provisioning uses, along with Entra's `emails[type eq "work"].value eq "…"`,
// which the grammar lacks.
type filter []comparison

// comparison holds if something at path equals value. With exists, anything there will do.
type comparison struct {
	path   path
	value  string
	exists bool
}

const quoted = `"(?:[^"\\]|\\.)*"`

var (
	pathSyntax = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`^(?:((?i:urn):[^\s\[]*):)?([\w$-]+)(?:\[((?:` + quoted + `|[^\]["])+)\])?(?:\.([\w$-]+))?`)
	})
	equalsSyntax = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^ +(?i:eq) +(` + quoted + `|[\w.@+-]+)`) })
	andSyntax    = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^ +(?i:and) +`) })
)

func parsePath(written string) (path, error) {
	// Without its attribute, an extension's URN cannot be told from one with it, but by custom.
	if lower := strings.ToLower(written); strings.HasPrefix(lower, "urn:") && (strings.HasSuffix(lower, ":user") || strings.HasSuffix(lower, ":group")) {
		return path{attribute: written}, nil
	}
	p, rest, ok := cutPath(strings.TrimSpace(written))
	if !ok || rest != "" {
		return p, refuse(invalidPath, `%.200q is not a path such as name.givenName or emails[type eq "work"].value`, written)
	}
	return p, nil
}

func parseFilter(written string) (filter, error) {
	f, ok := readFilter(written)
	if !ok {
		return nil, refuse(invalidFilter, `%.200q is not a filter such as userName eq "ada" (only eq and and are understood)`, written)
	}
	return f, nil
}

func cutPath(written string) (p path, rest string, ok bool) {
	if len(written) > maxPathBytes {
		return p, "", false
	}
	match := pathSyntax().FindStringSubmatch(written)
	if match == nil {
		return p, "", false
	}
	p, ok = path{extension: match[1], attribute: match[2], sub: match[4]}, true
	if strings.EqualFold(p.extension, userSchema) || strings.EqualFold(p.extension, groupSchema) {
		p.extension = ""
	}
	if p.is("manager") {
		p.extension = enterpriseSchema // Entra leaves it out
	}
	if match[3] != "" {
		p.where, ok = readFilter(match[3])
	}
	return p, written[len(match[0]):], ok
}

func readFilter(written string) (f filter, ok bool) {
	for rest := strings.TrimSpace(written); ; {
		var c comparison
		if c.path, rest, ok = cutPath(rest); !ok {
			return nil, false
		}
		switch match := equalsSyntax().FindStringSubmatch(rest); {
		case match != nil:
			c.value, rest = match[1], rest[len(match[0]):]
			if c.value[0] == '"' && json.Unmarshal([]byte(match[1]), &c.value) != nil {
				return nil, false
			}
		case c.path.where != nil:
			c.exists = true
		default:
			return nil, false
		}
		f = append(f, c)
		and := andSyntax().FindString(rest)
		if and == "" {
			return f, rest == ""
		}
		rest = rest[len(and):]
	}
}

// is reports whether the path starts at this attribute of the core schema.
func (p path) is(attribute string) bool {
	return p.extension == "" && strings.EqualFold(p.attribute, attribute)
}

// values returns all that a resource has at the path.
func (p path) values(o Object) (values []any) {
	if p.extension != "" {
		o = child(o, p.extension)
	}
	for _, value := range asList(get(o, p.attribute)) {
		if !p.where.matches(value) {
			continue
		}
		if p.sub != "" {
			element, _ := value.(Object)
			value = get(element, p.sub)
		}
		values = append(values, value)
	}
	return values
}

func (f filter) matches(value any) bool {
	o, _ := value.(Object)
	for _, c := range f {
		if !slices.ContainsFunc(c.path.values(o), c.accepts) {
			return false
		}
	}
	return true
}

func (c comparison) accepts(value any) bool {
	if c.path.is("id") || c.path.is("externalId") {
		return asText(value) == c.value
	}
	return c.exists || strings.EqualFold(asText(value), c.value)
}
