package config

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/google/renameio/v2"

	"github.com/keyward-project/keyward/internal/yamlfile"
)

// Commands save two settings in the data folder, so that a new machine needs no
// configuration file. What a file says goes before them.
const (
	savedListen = "lan-listen"
	savedJoin   = "join-token"
)

// readSaved takes a setting that cannot be read as not set, which is the closed choice.
func (c *Config) readSaved() {
	if listen, err := readSecret(filepath.Join(c.Data, savedListen)); err == nil && c.listenKey() == "" {
		c.Server.Listen, c.Server.LAN = listen, true
	}
	path := filepath.Join(c.Data, savedJoin)
	if _, err := os.Stat(path); err == nil && c.Gateway.Join == "" {
		c.Gateway.Join = Secret("file:" + path)
	}
}

// listenKey returns the key by which the file decides where the server listens, if any.
func (c *Config) listenKey() string {
	switch {
	case c.Server.At.Has("listen"):
		return "listen"
	case c.Server.BehindProxy:
		return "behind_proxy"
	}
	return ""
}

// SaveLAN has the server listen on an address, with TLS, from its next start. An
// empty address undoes that.
func (c *Config) SaveLAN(listen string) error {
	if key := c.listenKey(); key != "" {
		return c.Server.At.Errorf(key, "decides where the server listens (change it there, or remove it and try again)")
	}
	if listen == "" {
		return os.RemoveAll(filepath.Join(c.Data, savedListen))
	}
	if err := checkListen(yamlfile.Position{File: "lan on"}, listen); err != nil {
		return err
	}
	return c.save(savedListen, listen)
}

// SaveJoin has the gateway use a join token at its next start.
func (c *Config) SaveJoin(token string) error {
	if c.Gateway.At.Has("join") {
		return c.Gateway.At.Errorf("join", "already has a token (put the new one there, or remove it and try again)")
	}
	return c.save(savedJoin, token)
}

func (c *Config) save(name, value string) error {
	err := os.MkdirAll(c.Data, 0o700)
	if err == nil {
		err = renameio.WriteFile(filepath.Join(c.Data, name), []byte(value+"\n"), 0o600, renameio.WithTempDir(c.Data))
	}
	if err != nil {
		return fmt.Errorf("save the setting: %w (run this as the user that runs Keyward)", err)
	}
	return nil
}
