package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/creack/pty"

	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
)

// accountShell runs commands on one database.
type accountShell struct {
	t      *testing.T
	config string
}

func newAccountShell(t *testing.T, database store.Options) (accountShell, *account.Accounts) {
	t.Helper()
	sh := accountShell{t, filepath.Join(database.Dir, "keyward.yaml")}
	if err := os.WriteFile(sh.config, fmt.Appendf(nil, "{data: %q, server: {database: %q}}", database.Dir, database.Database), 0o600); err != nil {
		t.Fatal(err)
	}
	a := &app{ctx: t.Context(), configPath: sh.config}
	db, err := a.storeOrNew()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { db.Close() })
	accounts, err := a.accounts(db)
	if err != nil {
		t.Fatal(err)
	}
	return sh, accounts
}

// expect checks the exit status and that some output has the text. It returns standard output.
func (sh accountShell) expect(line, input string, status int, text string) string {
	sh.t.Helper()
	var stdout, stderr strings.Builder
	a := &app{ctx: sh.t.Context(), stdin: strings.NewReader(input), stdout: &stdout, stderr: &stderr}
	got := run(a, append([]string{"--config", sh.config}, strings.Fields(line)...))
	if all := stdout.String() + stderr.String(); got != status || !strings.Contains(all, text) {
		sh.t.Errorf("%s: exit %d, %q; want exit %d, %q", line, got, all, status, text)
	}
	return stdout.String()
}

func TestTokenCommands(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, database store.Options) {
		sh, accounts := newAccountShell(t, database)
		secret := strings.TrimSuffix(sh.expect("token create payroll --role admin", "", 0, "Bearer"), "\n")
		if p, err := accounts.Bearer(t.Context(), secret); err != nil || account.MainRole(p) != "admin" {
			t.Errorf("standard output, %q, is not an admin's token: %v", secret, err)
		}
		sh.expect("token create other --role boss", "", exitError, `no role "boss"`)
		if list := sh.expect("token list", "", 0, "payroll  admin"); strings.Contains(list, secret) {
			t.Errorf("the list shows the secret: %s", list)
		}
		sh.expect("token revoke payroll", "", 0, "revoked")
		if _, err := accounts.Bearer(t.Context(), secret); err == nil {
			t.Error("the revoked token works")
		}
	})
}

func TestLoginCommands(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, database store.Options) {
		sh, accounts := newAccountShell(t, database)
		sh.expect("login root rita", "", exitError, "no password")
		sh.expect("login root rita --name Rita", "first password\n", 0, "Rita (21")
		sh.expect("login password nobody", "", exitError, `no login "nobody"`)
		sh.expect("login password rita", "\ufeff second password \r\n", 0, "new password")
		if _, err := accounts.SignIn(t.Context(), account.Client{}, "rita", " second password "); err != nil {
			t.Error(err)
		}

		const staff = "people: [{id: 2, name: Carl}]"
		sh.expect("import - --prune --dry-run", staff, exitError, "last root")
		sh.expect("import - --prune", staff, exitError, "last root")
		sh.expect("import -", "people: [{name: Rita, disabled: true}]", exitError, "last root")
		sh.expect("import -", "people: [{id: 1, name: Tess}]", 0, "1 added")
		sh.expect("login list", "", 0, "Rita")
		sh.expect("login remove rita", "", exitError, "last root")
		sh.expect("import -", staff, 0, "")
		sh.expect("login add 4711 --person Carl", "third password", 0, "Carl (2), with these roles: user")
		sh.expect("login add other --person Carl", "third password", exitError, `already has the login "4711"`)
		sh.expect("import - --dry-run", "people: [{id: 2, name: Mallory}]", exitError, `the login "4711" would pass`)
		sh.expect("login roles 4711 root", "", 0, "roles: root")
		sh.expect("import - --prune", staff, 0, `The login "rita" is removed`)
		if list := sh.expect("login list --json", "", 0, ""); list != `{"user_id":2,"username":"4711","roles":["root"]}`+"\n" {
			t.Errorf("the logins are %s", list)
		}
	})
}

// typist answers each prompt with the next of its lines.
type typist struct {
	keyboard io.Writer
	lines    []string
	screen   strings.Builder
}

func (p *typist) Write(text []byte) (int, error) {
	if strings.HasSuffix(string(text), ": ") {
		fmt.Fprint(p.keyboard, p.lines[0])
		p.lines = p.lines[1:]
	}
	return p.screen.Write(text)
}

func TestATerminalIsAskedTwiceAndShownNoPassword(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		lines []string
		want  string
	}{
		"the same twice": {[]string{"pässword 1\r", "pässword 1\r"}, "pässword 1"},
		"a slip":         {[]string{"pässword 1\r", "pässword 2\r"}, ""},
		"Ctrl-C":         {[]string{"pässword\x03"}, ""},
	} {
		keyboard, terminal, err := pty.Open()
		if err != nil {
			t.Fatal(err)
		}
		person := &typist{keyboard: keyboard, lines: c.lines}
		got, err := (&app{ctx: t.Context(), stdin: terminal, stderr: person}).newPassword()
		if got != c.want || (err == nil) != (c.want != "") || strings.Contains(person.screen.String(), "päss") {
			t.Errorf("%s: got %q, error %v, with %q on the screen", name, got, err, person.screen.String())
		}
		keyboard.Close()
		terminal.Close()
	}
}
