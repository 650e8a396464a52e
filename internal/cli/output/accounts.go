package output

import (
	"cmp"
	"strings"

	"github.com/keyward-project/keyward/internal/server/account"
)

// Logins writes who can sign in, and with which roles.
func (p Printer) Logins(logins []account.Login) error {
	return table(p, logins, "There are no logins. `keyward login root USERNAME` makes the first.", "USER NAME\tPERSON\tROLES\tSIGNS IN WITH",
		func(l account.Login) []string {
			return []string{l.Username, p.Person(l.Person), strings.Join(l.Roles, ", "), signInWays(l)}
		})
}

func signInWays(l account.Login) string {
	var ways []string
	if !l.NoPassword {
		ways = append(ways, "password")
	}
	if l.ProviderID != "" {
		ways = append(ways, "single sign-on ("+cmp.Or(strings.Join(l.ProviderRoles, ", "), "no roles")+")")
	}
	if l.SecondFactor {
		ways = append(ways, "second factor")
	}
	return cmp.Or(strings.Join(ways, ", "), "nothing yet")
}

// Tokens writes what is known of each token, which is never its secret.
func (p Printer) Tokens(tokens []account.Token) error {
	return table(p, tokens, "There are no tokens.", "NAME\tROLES\tOWNER\tCREATED\tLAST USED\tSTATE\tEXPIRES\tSOURCE", func(t account.Token) []string {
		state := "active"
		if t.Expired {
			state = "expired"
		} else if t.Suspended {
			state = "suspended"
		}
		return []string{
			t.Name, strings.Join(t.Roles, ", "), cmp.Or(p.Person(t.Owner), "the site"),
			p.time(t.Created), cmp.Or(p.time(t.Used), "never"), state, cmp.Or(p.time(t.Expires), "never"), t.Source,
		}
	})
}
