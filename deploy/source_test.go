package deploy

import (
	"net/http"
	"net/http/cookiejar"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/source"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

// addSource gives the server with this folder a source, since it has their metrics only then.
func addSource(t *testing.T, dir string) {
	t.Helper()
	db := must.Get(store.Open(t.Context(), store.Options{Dir: dir}))
	defer db.Close()
	accounts := must.Get(account.Open(t.Context(), db, account.Options{}))
	sources := source.New(db, admin.New(db, accounts, nil), accounts)
	must.Get(sources.Run(t.Context(), accounts.Console(), source.List{Source: "pupils", Kind: source.Sheet}, source.Options{}))
}

// addSourceToDemo does the same for the demo, after signing in by its link.
func addSourceToDemo(t *testing.T, server, link string) {
	t.Helper()
	client := http.Client{Jar: must.Get(cookiejar.New(nil))}
	send := func(method, url, body string) {
		t.Helper()
		request := must.Get(http.NewRequestWithContext(t.Context(), method, url, strings.NewReader(body)))
		request.Header.Set("Content-Type", "text/csv")
		response, err := client.Do(request)
		must.Do(t, err)
		defer response.Body.Close()
		if response.StatusCode != http.StatusOK {
			t.Fatalf("%s %s: %s", method, url, response.Status)
		}
	}
	send(http.MethodGet, link, "")
	send(http.MethodPost, "http://"+server+"/api/import?source=pupils", "ID,Name\n1,Zoe New\n")
}
