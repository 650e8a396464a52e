package server

import (
	"context"
	"crypto/x509"

	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/replicate"
)

// Enroll returns a one-time join token for a gateway, in the name of by. It
// needs the server's options and database, but no running server.
func Enroll(ctx context.Context, db *store.Store, options Options, by, name string) (string, error) {
	in, err := trustOf(ctx, db, options)
	if err != nil {
		return "", err
	}
	return invite(ctx, db, by, name, options.BaseURL(), in)
}

// Enroll is the function [Enroll] for this server.
func (s *Server) Enroll(ctx context.Context, by, name string) (string, error) {
	return Enroll(ctx, s.store, s.options, by, name)
}

func invite(ctx context.Context, db *store.Store, by, name, url string, in trust) (string, error) {
	token, err := replicate.NewToken(url, in.pin)
	if err != nil {
		return "", err
	}
	token.Shared = in.shared
	if err := db.Invite(ctx, by, name, token.Digest()); err != nil {
		return "", err
	}
	return token.Encode(), nil
}

// trust is the authority that gateways are to trust, as in [replicate.Token].
// The zero value stands for those of their system.
type trust struct {
	pin    event.Hash
	shared bool
}

func trustOf(ctx context.Context, db *store.Store, options Options) (trust, error) {
	switch {
	case options.ownTLS():
		ca, err := loadAuthority(ctx, db)
		if err != nil {
			return trust{}, err
		}
		return trust{pin: replicate.Pin(ca.Leaf)}, nil
	case options.TLSCert != "":
		given, err := loadConfiguredCertificate(options)
		if err != nil {
			return trust{}, err
		}
		root, err := x509.ParseCertificate(given.Certificate[len(given.Certificate)-1])
		if err != nil {
			return trust{}, err
		}
		// A public root is not pinned, since the next renewal may well replace it.
		if isPrivateRoot(root) {
			return trust{pin: replicate.Pin(root), shared: len(given.Certificate) > 1}, nil
		}
	}
	return trust{}, nil
}

func isPrivateRoot(c *x509.Certificate) bool {
	_, unknown := c.Verify(x509.VerifyOptions{})
	return unknown != nil && c.CheckSignature(c.SignatureAlgorithm, c.RawTBSCertificate, c.Signature) == nil
}
