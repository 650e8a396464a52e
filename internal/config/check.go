package config

import (
	"cmp"
	"fmt"
	"net"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/keyward-project/keyward/internal/yamlfile"
)

const maxNameLength = 200

func checkListen(at yamlfile.Position, address string) error {
	_, port, err := net.SplitHostPort(address)
	if err == nil {
		_, err = strconv.ParseUint(port, 10, 16)
	}
	if err != nil {
		return at.Errorf("listen", "%q is not an address such as 127.0.0.1:8470", address)
	}
	return nil
}

// isLoopback reports whether only this machine can reach a listen address.
func isLoopback(address string) bool {
	host, _, _ := net.SplitHostPort(address)
	return host == "localhost" || net.ParseIP(host).IsLoopback()
}

func checkRange[T cmp.Ordered](at yamlfile.Position, key string, value, least, most T) error {
	if value < least || value > most {
		return at.Errorf(key, "must be between %v and %v, not %v", least, most, value)
	}
	return nil
}

func checkOneOf(at yamlfile.Position, key, value string, allowed ...string) error {
	if !slices.Contains(allowed, value) {
		return at.Errorf(key, "%q is not one of %s", value, strings.Join(allowed, ", "))
	}
	return nil
}

// checkPair demands both of two keys, or neither.
func checkPair(at yamlfile.Position, key, value, otherKey, otherValue string) error {
	switch {
	case value != "" && otherValue == "":
		return at.Errorf(key, "needs %s too", otherKey)
	case value == "" && otherValue != "":
		return at.Errorf(otherKey, "needs %s too", key)
	}
	return nil
}

// names are the names given so far to things of one kind.
type names []string

// add checks and takes the `name` of a mapping.
func (n *names) add(at yamlfile.Position, name string) error {
	switch {
	case strings.TrimSpace(name) == "":
		return at.Errorf("name", "is missing")
	case utf8.RuneCountInString(name) > maxNameLength || strings.ContainsFunc(name, unicode.IsControl):
		return at.Errorf("name", "must be one line of at most %d characters", maxNameLength)
	case slices.Contains(*n, name):
		return at.Errorf("name", "%q is used twice", name)
	}
	*n = append(*n, name)
	return nil
}

// find returns an error unless name is one of n.
func (n names) find(kind, name string) error {
	switch {
	case slices.Contains(n, name):
		return nil
	case len(n) == 0:
		return fmt.Errorf("there is no %s %q", kind, name)
	}
	return fmt.Errorf("there is no %s %q (did you mean %q?)", kind, name, yamlfile.Nearest(name, n))
}
