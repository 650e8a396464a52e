package api_test

import (
	"io"
	"net/http"
	"strings"
	"sync"
	"testing"

	"github.com/keyward-project/keyward/api"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestPaddedSignInsAreRefusedUndecoded(t *testing.T) {
	c := startServer(t, store.Options{}, api.Options{})
	// net/http reads this much of a refused body, so that the answer is sure to arrive.
	padded := `{"username":"a","password":"b","pad":[` + strings.Repeat("{},", 60_000) + `{}]}`
	allocated := testenv.Allocated(func() {
		var sending sync.WaitGroup
		for range 100 {
			sending.Go(func() {
				if a := c.stranger().want(http.StatusRequestEntityTooLarge, "POST /api/login", padded); !strings.Contains(a.body, "16384") {
					t.Errorf("got %d %s", a.status, a.body)
				}
			})
		}
		sending.Wait()
	})
	if allocated > 64<<20 {
		t.Errorf("allocated %d MiB", allocated>>20)
	}
	c.stranger().want(http.StatusUnauthorized, "POST /api/users", padded)

	form := must.Get(http.NewRequestWithContext(t.Context(), http.MethodPost, c.url+"/sign-in", strings.NewReader("username="+padded)))
	form.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	response, err := c.stranger().client.Do(form)
	must.Do(t, err)
	defer response.Body.Close()
	if page := string(must.Get(io.ReadAll(response.Body))); response.StatusCode != http.StatusBadRequest || !strings.Contains(page, "limit of 16 KiB") {
		t.Errorf("the form got %d %s", response.StatusCode, page)
	}
}
