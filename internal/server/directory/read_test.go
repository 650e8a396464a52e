package directory

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/go-ldap/ldap/v3"

	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func personDN(uid string) string { return "uid=" + uid + ",ou=people," + testenv.LDAPBase }
func groupDN(name string) string { return "cn=" + name + ",ou=groups," + testenv.LDAPBase }

// personLDIF makes an entry whose name is its uid.
func personLDIF(uid string, lines ...string) string {
	return strings.Join(slices.Concat([]string{"dn: " + personDN(uid), "objectClass: inetOrgPerson"}, lines, []string{"cn: " + uid, "sn: " + uid}), "\n") + "\n\n"
}

func groupLDIF(name string, members ...string) string {
	return "dn: " + groupDN(name) + "\nobjectClass: groupOfNames\nmember: " + strings.Join(members, "\nmember: ") + "\n\n"
}

func startSlapd(t *testing.T, o testenv.SlapdOptions) (*testenv.Directory, *config.Directory) {
	server := testenv.Slapd(t, o)
	return server, &config.Directory{
		Name: "staff", Kind: config.OpenLDAP, URL: server.URL, CAFile: server.Certificate.CertFile,
		BindDN: testenv.LDAPReader, Password: testenv.LDAPPassword, Every: time.Hour,
		Base: testenv.LDAPBase, PeopleBase: testenv.LDAPBase, GroupBase: testenv.LDAPBase,
	}
}

func mustRead(t *testing.T, d *config.Directory) *listing {
	t.Helper()
	found, err := read(t.Context(), d, testenv.LDAPPassword)
	must.Do(t, err)
	return found
}

func wantFailure(t *testing.T, d *config.Directory, password, text string) {
	t.Helper()
	if _, err := read(t.Context(), d, password); err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want %q", err, text)
	}
}

func wantStatus(t *testing.T, found *listing, want map[string]status) {
	t.Helper()
	got := map[string]status{}
	for _, p := range found.people {
		got[p.name] = status{p.disabled, p.from.UTC(), p.until.UTC()}
	}
	if !maps.Equal(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

func wantGroups(t *testing.T, found *listing, want map[string]string) {
	t.Helper()
	got := map[string]string{}
	for _, p := range found.people {
		var names []string
		for _, g := range found.groups {
			if slices.Contains(p.groups, g.id) {
				names = append(names, g.name)
			}
		}
		slices.Sort(names)
		got[p.name] = strings.Join(names, ", ")
	}
	if !maps.Equal(got, want) {
		t.Errorf("got  %q\nwant %q", got, want)
	}
}

func TestOpenLDAPAccountsAreDisabledOrExpired(t *testing.T) {
	t.Parallel()
	_, d := startSlapd(t, testenv.SlapdOptions{LDIF: personLDIF("enabled") +
		personLDIF("locked", "pwdAccountLockedTime: 000001010000Z") +
		personLDIF("guessed", "pwdAccountLockedTime: 20260101000000Z") +
		personLDIF("term", "pwdStartTime: 20250901000000Z", "pwdEndTime: 20260701120000+0200") +
		personLDIF("shadow", "objectClass: shadowAccount", "shadowExpire: 20000", "pwdEndTime: 20300101000000Z") +
		personLDIF("forever", "objectClass: shadowAccount", "shadowExpire: -1") +
		personLDIF("left", "employeeType: former"),
	})
	d.DisabledFilter = "(employeeType=former)"
	wantStatus(t, mustRead(t, d), map[string]status{
		"enabled": {}, "guessed": {}, "forever": {}, "locked": {disabled: true}, "left": {disabled: true},
		"term":   {from: time.Date(2025, 9, 1, 0, 0, 0, 0, time.UTC), until: time.Date(2026, 7, 1, 10, 0, 0, 0, time.UTC)},
		"shadow": {until: time.Date(2024, 10, 4, 0, 0, 0, 0, time.UTC)},
	})
}

func TestGroupsNestAtAnyDepthAndInCycles(t *testing.T) {
	t.Parallel()
	_, d := startSlapd(t, testenv.SlapdOptions{LDIF: personLDIF("ada") + personLDIF("bo") + personLDIF("eve") +
		personLDIF("cy", "objectClass: posixAccount", "uidNumber: 1", "gidNumber: 500", "homeDirectory: /") + personLDIF("di") +
		groupLDIF("Chemistry", "UID=Ada, OU=People, dc=example,dc=org", groupDN("Staff"), personDN("gone")) +
		groupLDIF("Science", groupDN("Chemistry"), groupDN("Science")) + groupLDIF("Staff", groupDN("Science")) +
		"dn: " + groupDN("Choir") + "\nobjectClass: groupOfUniqueNames\nuniqueMember: " + personDN("bo") + "#'01'B\n\n" +
		"dn: " + groupDN("Unix") + "\nobjectClass: posixGroup\ngidNumber: 500\nmemberUid: di\n\n",
	})
	wantGroups(t, mustRead(t, d), map[string]string{"ada": "Chemistry, Science, Staff", "bo": "Choir", "cy": "Unix", "di": "Unix", "eve": ""})

	d.GroupFilter, d.PeopleFilter = "(cn=Staff)", "(|(uid=ada)(uid=bo))"
	wantGroups(t, mustRead(t, d), map[string]string{"ada": "Staff", "bo": ""})
}

func TestAnIDSurvivesAMoveAndARename(t *testing.T) {
	t.Parallel()
	server, d := startSlapd(t, testenv.SlapdOptions{LDIF: personLDIF("ada")})
	before := mustRead(t, d).people[0].id
	must.Do(t, server.Root(t).ModifyDN(ldap.NewModifyDNRequest(personDN("ada"), "uid=lovelace", true, testenv.LDAPBase)))
	if after := mustRead(t, d).people[0].id; after != before || len(after) != 36 {
		t.Errorf("the id was %q, and is %q", before, after)
	}
}

func manyPeople(n int) string {
	var ldif strings.Builder
	for i := range n {
		ldif.WriteString(personLDIF(fmt.Sprint("p", i)))
	}
	return ldif.String()
}

func TestOpenLDAPStopsAt500UntilItsLimitIsRaised(t *testing.T) {
	t.Parallel()
	_, d := startSlapd(t, testenv.SlapdOptions{LDIF: manyPeople(520)})
	if found := mustRead(t, d); len(found.people) != 500 || !strings.Contains(found.cutShort.String(), "size.prtotal") {
		t.Errorf("found %d people: %v", len(found.people), found.cutShort)
	}
	_, d = startSlapd(t, testenv.SlapdOptions{LDIF: manyPeople(520), Settings: []string{`limits dn.exact="` + testenv.LDAPReader + `" size.prtotal=unlimited`}})
	if found := mustRead(t, d); len(found.people) != 520 || found.cutShort != nil {
		t.Errorf("found %d people: %v", len(found.people), found.cutShort)
	}
}

func TestConnecting(t *testing.T) {
	t.Parallel()
	server, good := startSlapd(t, testenv.SlapdOptions{LDIF: personLDIF("ada") +
		"dn: ou=abroad," + testenv.LDAPBase + "\nobjectClass: referral\nobjectClass: extensibleObject\nref: ldap://" + testenv.ReservedAddr(t) + "/ou=abroad," + testenv.LDAPBase})
	stranger := testenv.NewCertificate(t).CertFile
	for name, c := range map[string]struct {
		change func(*config.Directory)
		want   string
	}{
		"ldaps":                   {func(*config.Directory) {}, ""},
		"StartTLS":                {func(d *config.Directory) { d.URL = server.StartTLSURL }, ""},
		"an unknown authority":    {func(d *config.Directory) { d.CAFile = stranger }, "check ca_file"},
		"the same, with StartTLS": {func(d *config.Directory) { d.URL, d.CAFile = server.StartTLSURL, stranger }, "check ca_file"},
		"nobody listens":          {func(d *config.Directory) { d.URL = "ldaps://" + testenv.ReservedAddr(t) }, "check url"},
		"a wrong account":         {func(d *config.Directory) { d.BindDN = personDN("ada") }, "refuses the name or the password"},
		"a wrong base":            {func(d *config.Directory) { d.PeopleBase = "ou=staff," + testenv.LDAPBase }, "no such entry"},
		"a base elsewhere":        {func(d *config.Directory) { d.PeopleBase = "ou=abroad," + testenv.LDAPBase }, "refers to another server"},
		"a filter for nobody":     {func(d *config.Directory) { d.PeopleFilter = "(uid=nobody)" }, "nobody was found"},
	} {
		t.Run(name, func(t *testing.T) {
			d := *good
			if c.change(&d); c.want != "" {
				wantFailure(t, &d, testenv.LDAPPassword, c.want)
			} else if found := mustRead(t, &d); len(found.people) != 1 || found.cutShort != nil {
				t.Errorf("found %+v", found)
			}
		})
	}
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := read(ended, good, testenv.LDAPPassword); err == nil {
		t.Error("a read outlives its context")
	}
}

func TestAClientCertificateIsEnoughForGoogle(t *testing.T) {
	t.Parallel()
	server, d := startSlapd(t, testenv.SlapdOptions{LDIF: personLDIF("ada"), Mutual: true})
	d.Kind, d.BindDN = config.GoogleWorkspace, ""
	if _, err := read(t.Context(), d, ""); err == nil {
		t.Error("the server asked for no certificate")
	}
	d.CertFile, d.KeyFile = server.Certificate.CertFile, server.Certificate.KeyFile
	if found := must.Get(read(t.Context(), d, "")); len(found.people) != 1 {
		t.Errorf("found %+v", found)
	}
}

func TestTheServersNameIsSentAndChecked(t *testing.T) {
	t.Parallel()
	w := crowded(1)
	d := w.start(t)
	d.URL = strings.Replace(d.URL, "127.0.0.1", "localhost", 1)
	wantFailure(t, d, "secret", "the name in the server's certificate")
	if name := w.serverName.Load(); name == nil || *name != "localhost" || w.binds.Load() != 0 {
		t.Errorf("the name was sent: %t, and there were %d binds", name != nil, w.binds.Load())
	}
}

func TestOtherServersMarksOfASuspension(t *testing.T) {
	for _, attribute := range []string{"suspended", "nsAccountLock"} {
		for value, want := range map[string]bool{"TRUE": true, "false": false} {
			if got, _ := unixStatus(ldap.NewEntry("", map[string][]string{attribute: {value}})); got.disabled != want {
				t.Errorf("%s: %s gives %+v", attribute, value, got)
			}
		}
	}
}
