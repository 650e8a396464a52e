package main

import (
	"strings"
	"testing"
	"time"

	"github.com/pquerna/otp/totp"

	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestLinksAndSecondFactorsAtTheConsole(t *testing.T) {
	t.Parallel()
	ctx, database := t.Context(), store.Options{Dir: t.TempDir()}
	sh, accounts := newAccountShell(t, database)
	sh.expect("import -", "people: [{id: 1, name: Ada}]", 0, "1 added")
	sh.expect("login add ada --person Ada --no-password", "", 0, "user")
	sh.expect("login list", "", 0, "nothing yet")
	sh.expect("login link ada --mail", "", exitError, "notifications.mail")
	code := strings.TrimPrefix(sh.expect("login link ada", "", 0, "works once"), "http://127.0.0.1:8470/new-password?code=")
	must.Do(t, accounts.UsePasswordLink(ctx, strings.TrimSpace(code), "correct horse"))

	sh.expect("login require-factor user root", "", 0, "root, user")
	pending, _ := accounts.SignIn(ctx, account.Client{}, "ada", "correct horse") // it fails, for want of the second factor
	from := account.Client{Secret: pending.Secret}
	must.Get(accounts.Answer(ctx, from, must.Get(totp.GenerateCode(must.Get(accounts.Challenge(ctx, from)).Secret, time.Now()))))
	sh.expect("login list", "", 0, "password, second factor")
	sh.expect("login reset-factor ada", "", 0, "no second factor")
	sh.expect("login require-factor user root --off", "", 0, "No role")
	must.Get(accounts.SignIn(ctx, account.Client{}, "ada", "correct horse"))

	sh.expect("login unlink ada", "", exitError, "not linked")
	sh.expect("login provider", "", exitError, "no single sign-on")
	sh.expect("token create brief --role admin --expires 2999-01-01", "", 0, "Bearer")
	sh.expect("token list", "", 0, "2999-01-01")
}
