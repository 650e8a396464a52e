package api_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/pquerna/otp/totp"

	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestAPasswordAloneDoesNotPassASecondFactor(t *testing.T) {
	onEachStore(t, func(_ *testing.T, c *campus) {
		root, uma := c.root(), c.stranger()
		link := func() string {
			_, code, _ := strings.Cut(decode[account.PasswordLink](root.want(201, "POST /api/users/4/password-link")).URL, c.url+"/new-password?code=")
			return fmt.Sprintf(`{"code":%q,"password":%q}`, code, password)
		}
		challenged := func() {
			uma.want(401, "POST /api/login", `{"username":"uma","password":"`+password+`"}`).is(`{"code":"second_factor"}`)
			uma.want(401, "GET /api/me")
		}
		root.want(400, "PUT /api/users/4/login", `{"username":"uma"}`)
		root.want(200, "PUT /api/users/4/login", `{"username":"uma","no_password":true}`).is(`{"no_password":true,"roles":["user"]}`)
		root.want(200, "PUT /api/second-factor-roles/user")
		uma.want(200, "POST /api/new-password", link())

		challenged()
		secret := decode[account.Challenge](uma.get("/api/login/second-factor")).Secret
		codes := decode[struct {
			Codes []string `json:"recovery_codes"`
		}](uma.want(200, "POST /api/login/second-factor", `{"code":"`+must.Get(totp.GenerateCode(secret, time.Now()))+`"}`)).Codes
		uma.get("/api/me").is(`{"user_id":4}`)

		uma.want(200, "POST /api/new-password", link())
		challenged()
		uma.get("/api/login/second-factor").lacks(secret)
		uma.want(200, "POST /api/login/second-factor", `{"code":"`+codes[0]+`"}`).is(`{"user_id":4}`)
		root.get("/api/users/4/login").is(`{"second_factor":true}`).lacks(secret)
	})
}

func TestOnlyWhoMaySetAPasswordChangesTheAddress(t *testing.T) {
	onEachStore(t, func(t *testing.T, c *campus) {
		const refusal = "a way to sign in as them"
		role := secretaryRole()
		role.Name, role.Denied = "office", nil
		must.Do(t, c.accounts.CreateRole(t.Context(), c.accounts.Console(), role))
		root, admin, office := c.root(), c.admin(), c.signIn(3, "sam", "office")
		c.user()

		office.want(200, "PATCH /api/users/6", `{"email":"bo@mail.example"}`)
		c.signIn(6, "bo", authz.User)
		office.want(403, "PATCH /api/users/6", `{"email":"sam@mail.example"}`).has(refusal)
		office.want(200, "PATCH /api/users/6", `{"name":"Bo Renamed"}`)
		admin.want(403, "PATCH /api/users/1", `{"email":"adam@mail.example"}`).has(refusal)
		admin.want(403, "PATCH /api/users/1?dry_run=true", `{"email":""}`).has(refusal)
		admin.want(403, "POST /api/import", "id,name,email\n1,Rita Root,adam@mail.example\n").has(refusal)
		admin.want(200, "POST /api/import", "id,name,email\n4,Uma User,uma.new@mail.example\n")
		root.want(200, "PATCH /api/users/1", `{"email":"rita.new@mail.example"}`)
	})
}

func TestADisabledPersonsEventStreamEnds(t *testing.T) {
	onEachStore(t, func(_ *testing.T, c *campus) {
		root, admin := c.root(), c.admin()
		next := admin.listen(admin.request("GET /api/events/stream", http.NoBody))
		root.want(200, "PATCH /api/users/2", `{"disabled":true}`)
		next().has("not signed in")
	})
}

func TestATokensExpiryIsSetAndListed(t *testing.T) {
	onEachStore(t, func(_ *testing.T, c *campus) {
		root := c.root()
		root.want(400, "POST /api/tokens", `{"name":"old","roles":["user"],"expires":"2001-01-01T00:00:00Z"}`).has("has passed")
		root.want(201, "POST /api/tokens", `{"name":"new","roles":["user"],"expires":"2999-01-01T00:00:00Z"}`)
		root.get("/api/tokens").is(`[{"name":"new","expires":"2999-01-01T00:00:00Z"}]`)
	})
}
