package main

import (
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"testing"

	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestRoutesAreSetFromTheCommandLine(t *testing.T) {
	t.Parallel()
	mux := http.NewServeMux()
	mux.HandleFunc("POST /hook", func(http.ResponseWriter, *http.Request) {})
	chat := httptest.NewServer(mux)
	defer chat.Close()
	dir := t.TempDir()
	d, urlFile, policy := frontDesk{t, filepath.Join(dir, "keyward.yaml")}, filepath.Join(dir, "url"), filepath.Join(dir, "policy.yaml")
	for path, text := range map[string]string{d.config: "server: {}", urlFile: chat.URL + "/hook\n", policy: "doors: [{name: 'Gym, east'}]"} {
		must.Do(t, os.WriteFile(path, []byte(text), 0o600))
	}
	d.want(0, "", "import", policy)
	d.want(exitError, `no door "Pool"`, "notifications", "add", "Chat", "--format=slack", "--url=file:"+urlFile, "--place=door:Pool")
	d.want(0, "is added", "notifications", "add", "Chat", "--format=slack", "--url=file:"+urlFile, "--place=door:Gym, east")
	d.want(0, "is changed", "notifications", "change", "chat", "--rename=Office", "--events=key,fire.started")
	d.want(0, "door:Gym, east", "notifications", "list")
	d.want(0, `"events":["fire.started","key"]`, "notifications", "list", "--json")
	d.want(0, "sent    route Office", "notifications", "test", "--route=Office")
	d.want(0, "is changed", "notifications", "change", "Office", "--everywhere", "--url="+chat.URL+"/gone")
	d.want(exitNo, "404 Not Found", "notifications", "test", "--route=Office")
	d.want(0, "everywhere", "notifications", "list")
	d.want(0, "is deleted", "notifications", "delete", "Office")
	d.want(exitError, "there is no route", "notifications", "delete", "Office")
}
