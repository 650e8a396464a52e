package main

import (
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/replicate"
)

func TestOneCommandOpensTheServerAndOneJoinsIt(t *testing.T) {
	t.Parallel()
	server, annex := newEmptySite(t), newEmptySite(t)
	server.want(exitError, "is not an address", "lan", "on", "--listen", "8470")
	server.want(0, "https://", "lan", "on")
	if got := must.Get(config.Load(server.config)).Server; got.Listen != "0.0.0.0:8470" || !got.LAN {
		t.Errorf("the server's settings are %+v", got)
	}
	server.want(0, "https://127.0.0.1:9470", "lan", "on", "--listen", "127.0.0.1:9470")
	_, token, _ := strings.Cut(server.output("", "enroll", "annex"), "kwjoin1.")
	token = "kwjoin1." + strings.TrimSpace(token)

	annex.want(exitError, "cut short", "join", token[:40])
	annex.want(0, "joins https://127.0.0.1:9470", "join", token)
	cfg := must.Get(config.Load(annex.config))
	if saved := must.Get(cfg.Reveal("join", cfg.Gateway.Join)); saved != token || must.Get(replicate.ParseToken(saved)).Pin == (event.Hash{}) {
		t.Error("the saved token is another, or pins no authority")
	}

	server.want(0, "only this machine", "lan", "off")
	if got := must.Get(config.Load(server.config)).Server; got.Listen != "127.0.0.1:8470" || got.LAN {
		t.Errorf("the server's settings are %+v", got)
	}

	server.want(0, "", "lan", "on")
	server.write("keyward.yaml", "{server: {listen: '127.0.0.1:1'}, gateway: {join: other}}")
	server.want(exitError, "decides where the server listens", "lan", "on")
	server.want(exitError, "already has a token", "join", token)
	if got := must.Get(config.Load(server.config)).Server; got.Listen != "127.0.0.1:1" || got.LAN {
		t.Errorf("the file does not go first: %+v", got)
	}
}
