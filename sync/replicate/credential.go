package replicate

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/internal/sqlitefile"
)

const credentialsVersion = 1

// credentials is a file of its own, so that a gateway which loses a database
// can still reach its server.
type credentials struct {
	Version int         `json:"version"`
	Current *credential `json:"current,omitempty"`
	// Pending is on disk before the server hears of it. Whatever is lost after
	// that, the same request can be made again.
	Pending *credential `json:"pending,omitempty"`
}

type credential struct {
	URL    string     `json:"url"`
	Pin    event.Hash `json:"pin,omitzero"`
	Shared bool       `json:"shared,omitempty"`
	Secret string     `json:"secret"`
	Name   string     `json:"name,omitempty"`
	// Token is the digest of the join token that was traded for the credential,
	// and TokenSecret is that token's secret until the trade is done.
	Token       event.Hash `json:"token"`
	TokenSecret string     `json:"token_secret,omitempty"`
}

func (c *credential) cameFrom(t Token) bool { return c != nil && c.Token == t.Digest() }

// loadCredentials sets a damaged file aside, and says where.
func loadCredentials(path string) (c credentials, aside string, err error) {
	data, err := os.ReadFile(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return c, "", nil
	case err != nil:
		return c, "", fmt.Errorf("read the gateway's credential: %w", err)
	case json.Unmarshal(data, &c) != nil || c.Version < 1:
		aside, err = sqlitefile.SetAside(path)
		return credentials{}, aside, err
	case c.Version > credentialsVersion:
		return c, "", fmt.Errorf("%s: %w", path, sqlitefile.ErrTooNew)
	}
	return c, "", nil
}

func (c credentials) save(path string) error {
	c.Version = credentialsVersion
	data, err := json.MarshalIndent(c, "", "  ")
	if err == nil {
		err = replaceFile(path, append(data, '\n'))
	}
	if err != nil {
		return fmt.Errorf("store the gateway's credential: %w (check that the disk is writable and has free space)", err)
	}
	return nil
}

// replaceFile leaves the old content or the new, whenever the power fails.
func replaceFile(path string, data []byte) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	file, err := os.OpenFile(path+".new", os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	_, err = file.Write(data)
	if err := errors.Join(err, file.Sync(), file.Close()); err != nil {
		return err
	}
	if err := os.Rename(file.Name(), path); err != nil {
		return err
	}
	return sqlitefile.SyncDir(filepath.Dir(path))
}
