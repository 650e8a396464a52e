package store

import (
	"context"
	"crypto/rand"
	"strings"
)

// SiteID returns eight letters and digits that tell this site from others which
// share a folder or a broker with it. It is no secret, and survives a restore.
func (s *Store) SiteID(ctx context.Context) (string, error) {
	id, err := s.Secret(ctx, "site id", func() ([]byte, error) { return []byte(strings.ToLower(rand.Text()[:8])), nil })
	return string(id), err
}
