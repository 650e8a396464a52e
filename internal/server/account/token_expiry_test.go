package account_test

import (
	"testing"
	"time"

	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestATokenExpiresAndSoDoThoseMadeWithIt(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		ctx, admin := t.Context(), []string{authz.Admin}
		s.fails(errOf(s.AddToken(ctx, s.Console(), account.NewToken{Name: "late", Roles: admin, Expires: s.now()})), errkind.ErrInvalid, "has passed")
		brief := must.Get(s.AddToken(ctx, s.Console(), account.NewToken{Name: "brief", Roles: admin, Expires: s.now().Add(time.Hour)}))
		maker := must.Get(s.Bearer(ctx, brief))
		endless := s.token(maker, "endless", authz.Admin)
		longer := must.Get(s.AddToken(ctx, maker, account.NewToken{Name: "longer", Roles: admin, Expires: s.now().Add(2 * time.Hour)}))
		lasting := s.token(s.Console(), "lasting", authz.Admin)

		s.pass(time.Hour - time.Second)
		s.ok(errOf(s.Bearer(ctx, endless)))
		s.pass(time.Second)
		for _, secret := range []string{brief, endless, longer} {
			s.fails(errOf(s.Bearer(ctx, secret)), account.ErrNotSignedIn, "")
		}
		s.ok(errOf(s.Bearer(ctx, lasting)))
		for _, token := range must.Get(s.Tokens(ctx, s.Console())) {
			if token.Expired != (token.Name != "lasting") || token.Expired != token.Expires.Equal(s.now()) {
				t.Errorf("listed as %+v", token)
			}
		}
	})
}
