package main

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/keyward-project/keyward/internal/testenv"
)

func TestStatusAndTheTestMessageAnswerByExitStatus(t *testing.T) {
	t.Parallel()
	var answer atomic.Int64
	hook := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(int(answer.Load())) }))
	defer hook.Close()
	d := frontDesk{t, filepath.Join(t.TempDir(), "keyward.yaml")}
	text := fmt.Sprintf("server: {listen: %q}\nnotifications: {webhooks: [{name: chat, url: %q, secret: %q}]}",
		testenv.ReservedAddr(t), hook.URL, strings.Repeat("A", 32))
	if err := os.WriteFile(d.config, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}

	answer.Store(http.StatusOK)
	d.want(0, "sent    webhook chat", "notifications", "test")
	answer.Store(http.StatusForbidden)
	d.want(exitNo, "403 Forbidden", "notifications", "test")
	d.want(exitError, "no mail server", "notifications", "test", "--to", "desk@example.org")

	d.want(exitError, "has ever run", "status")
	d.createDatabase()
	d.want(exitNo, `{"part":"server","running":false,`, "status", "--json")
}

func TestCompletion(t *testing.T) {
	t.Parallel()
	for line, want := range map[string]string{
		"compl":                           "completion",
		"completion ":                     "bash zsh fish",
		"completion bash ":                "",
		"--config status notifications t": "test",
		"--config = x.yaml statu":         "status",
		"--config ":                       "",
		"status --json --":                "--help --config --json",
		"gateways --j":                    "--json",
		"import ":                         "",
		"nonsense s":                      "",
	} {
		var out strings.Builder
		exit := run(&app{ctx: t.Context(), stdout: &out, stderr: &out}, append([]string{"complete", "--"}, strings.Split(line, " ")...))
		got := strings.Join(strings.Fields(regexp.MustCompile("\t.*").ReplaceAllString(out.String(), "")), " ")
		if exit != 0 || got != want {
			t.Errorf("%q completes to %q with exit status %d, want %q", line, got, exit, want)
		}
	}
	for _, shell := range []string{"bash", "zsh", "fish"} {
		frontDesk{t: t}.want(0, "keyward complete --", "completion", shell)
	}
}
