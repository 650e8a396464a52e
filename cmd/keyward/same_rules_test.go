package main

import (
	"bytes"
	"encoding/json"
	"io"
	"log/slog"
	"net/http"
	"path/filepath"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/api"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/server"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

// serveAPI starts the site's server, and returns a way to post to it as root.
func (d frontDesk) serveAPI() (post func(path string, body map[string]string) (status int)) {
	t := d.t
	token := strings.TrimSpace(d.output("", "token", "create", "script", "--role", "root"))
	s := must.Get(server.New(t.Context(), server.Options{Dir: filepath.Join(filepath.Dir(d.config), "data", "server"), Listen: "127.0.0.1:0"}))
	must.Do(t, api.Mount(t.Context(), s, api.Options{Config: &config.Config{}, Log: slog.New(slog.DiscardHandler)}))
	stopped := make(chan error)
	go func() { stopped <- s.Run(t.Context()) }()
	t.Cleanup(func() { must.Do(t, <-stopped) })
	return func(path string, body map[string]string) int {
		request := must.Get(http.NewRequestWithContext(t.Context(), http.MethodPost, s.URL()+path, bytes.NewReader(must.Get(json.Marshal(body)))))
		request.Header.Set("Authorization", "Bearer "+token)
		response, err := http.DefaultClient.Do(request)
		must.Do(t, err)
		defer response.Body.Close()
		return response.StatusCode
	}
}

func TestTheCommandAndTheAPITakeTheSameReasonsForABlock(t *testing.T) {
	t.Parallel()
	const badge, refused = "uid:AA000001", "(refused)"
	d := newFrontDesk(t)
	post, db := d.serveAPI(), d.database()
	ways := map[string]func(reason string) (taken bool){
		"the command": func(reason string) bool {
			args := []string{"--config", d.config, "badge", "block", badge, "--comment", reason}
			return run(&app{ctx: t.Context(), stdout: io.Discard, stderr: io.Discard}, args) == 0
		},
		"the API, by badge": func(reason string) bool {
			return post("/api/blocks", map[string]string{"badge": badge, "reason": reason}) < http.StatusBadRequest
		},
		"the API, by person": func(reason string) bool {
			return post("/api/users/1/block", map[string]string{"reason": reason}) < http.StatusBadRequest
		},
	}
	longest := strings.Repeat("ā", admin.MaxComment)
	for _, c := range []struct{ reason, want string }{
		{"lost\r\non the\tbus ", "lost on the bus"}, {"a\x00b", refused}, {longest, longest}, {longest + "ā", refused},
	} {
		reason, want := c.reason, c.want
		for way, block := range ways {
			taken := block(reason)
			stored, blocked := must.Get(db.Policy(t.Context())).Block(badge)
			got := refused
			if blocked {
				got = stored.Reason
				d.output("", "badge", "unblock", badge)
			}
			if got != want || taken != blocked {
				t.Errorf("%s stores %.30q as %.30q (taken: %t), want %.30q", way, reason, got, taken, want)
			}
		}
	}
}
