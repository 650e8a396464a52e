package tables

import (
	"slices"
	"strings"

	pf "github.com/keyward-project/keyward/internal/policy/policyfile"
	"github.com/keyward-project/keyward/internal/policy/schema"
)

// export describes another program's list of people. Headings are in [normal] form.
type export struct {
	name string
	// marks holds sets of headings. A header with all of one set is this export's.
	marks []string
	// fields holds the headings that mean something else than in other lists.
	fields Mapping
	// unrelated holds headings that sound like a limit or a field, and are neither.
	unrelated wordList
}

func knownExports() []export {
	return []export{{
		name:  "Active Directory",
		marks: []string{"samaccountname", "distinguishedname", "objectguid", "useraccountcontrol"},
		fields: Mapping{
			"displayname": "name", "name": "fallback name", "cn": "fallback name", "sn": "last name",
			"mail": "email", "emailaddress": "fallback email", "userprincipalname": "fallback email",
		},
		// A lockout follows mistyped passwords, and ends by itself.
		unrelated: " lockedout lockouttime accountlockouttime logonhours primarygroup state ",
	}, {
		name:   "Entra",
		marks:  []string{"userprincipalname"},
		fields: Mapping{"id": ExternalID, "userprincipalname": "fallback email"},
		unrelated: " onpremisessyncenabled invitationstate externaluserstate refreshtokensvalidfromdatetime signinsessionsvalidfromdatetime " +
			"consentprovidedforminor ",
	}, {
		name:      "Google Workspace",
		marks:     []string{"orgunitpath emailaddress"},
		fields:    Mapping{"newstatus": "status if filled"},
		unrelated: " 2svenrolled advancedprotectionprogramenrollment geminilimitstatus ",
	}, {
		name:      "OneRoster",
		marks:     []string{"sourcedid enableduser"},
		fields:    Mapping{"status": "OneRoster status", "role": "OneRoster role"},
		unrelated: " userids ",
	}}
}

// recogniseExport returns nil for a header that is no known program's.
func recogniseExport(header []string) *export {
	keys := map[string]bool{}
	for _, heading := range header {
		keys[headingKey(heading)] = true
	}
	matches := func(mark string) bool {
		return !slices.ContainsFunc(strings.Fields(mark), func(key string) bool { return !keys[key] })
	}
	for _, e := range knownExports() {
		if slices.ContainsFunc(e.marks, matches) {
			return &e
		}
	}
	return nil
}

// fieldOf returns "" for a heading that means what it does anywhere. e may be nil.
func (e *export) fieldOf(key string) string {
	switch {
	case e == nil:
		return ""
	case e.unrelated.has(key):
		return Ignore
	}
	return e.fields[key]
}

// exportColumns are the columns that only other programs write. They are read
// after those that they complete.
func exportColumns() []entryColumn {
	f := schema.People.Field
	columns := []entryColumn{
		fallback(f("name"), "fallback name", func(string) bool { return true }),
		fallback(f("email"), "fallback email", isMailbox),
		ifFilled(disables("status if filled", value.status)),
		ifFilled(disables("OneRoster status", func(v value) (bool, error) {
			// Only a file of changes fills this column.
			v.cells.found.Partial = true
			return v.status()
		})),
		rowColumn("OneRoster role", func(v value) { v.cells.skipped = isGuardian(v.text) }),
		disables("userAccountControl", value.accountControl),
		ends("accountExpires", value.accountExpires),
		ends("AccountExpirationDate", value.expirationDate),
	}
	for i := range columns {
		columns[i].readOnly, columns[i].hidden = true, true
	}
	return columns
}

// fallback is a column that counts where the usual one is empty or missing.
func fallback(f *schema.Field, name string, usable func(string) bool) entryColumn {
	return entryColumn{
		heading: heading{names: []string{name}, field: f, repeats: true},
		read: func(p *pf.Entry, v value) error {
			if v.text != "" && pf.Value[string](p, f) == "" && usable(v.text) {
				p.Set(f, v.text)
			}
			return nil
		},
	}
}

// isMailbox tells a sign-in name that is an address from one that only looks so.
func isMailbox(name string) bool {
	name = strings.ToLower(name)
	return strings.Contains(name, "@") && !strings.Contains(name, "#ext#") &&
		!slices.ContainsFunc([]string{".onmicrosoft.com", ".local", ".internal", ".lan"}, func(end string) bool { return strings.HasSuffix(name, end) })
}
