package server

import (
	"context"
	"crypto/x509"

	"github.com/keyward-project/keyward/internal/store"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/replicate"
)

// Enroll returns a one-time join token for a gateway, in the name of by. It
// needs the server's options and database, but no running server.
func Enroll(ctx context.Context, db *store.Store, options Options, by, name string) (string, error) {
	pin, err := pinOf(ctx, db, options)
	if err != nil {
		return "", err
	}
	return invite(ctx, db, by, name, options.BaseURL(), pin)
}

// Enroll is the function [Enroll] for this server.
func (s *Server) Enroll(ctx context.Context, by, name string) (string, error) {
	return Enroll(ctx, s.store, s.options, by, name)
}

func invite(ctx context.Context, db *store.Store, by, name, url string, pin event.Hash) (string, error) {
	token, err := replicate.NewToken(url, pin)
	if err != nil {
		return "", err
	}
	if err := db.Invite(ctx, by, name, token.Digest()); err != nil {
		return "", err
	}
	return token.Encode(), nil
}

// pinOf returns the pin of the authority that gateways are to trust, or zero
// for those of their system.
func pinOf(ctx context.Context, db *store.Store, options Options) (event.Hash, error) {
	switch {
	case options.ownTLS():
		ca, err := loadAuthority(ctx, db)
		if err != nil {
			return event.Hash{}, err
		}
		return replicate.Pin(ca.Leaf), nil
	case options.TLSCert != "":
		given, err := loadGiven(options)
		if err != nil {
			return event.Hash{}, err
		}
		// A chain that ends in its own root is pinned, unless that root is a
		// public one, which the next renewal may well replace.
		root, err := x509.ParseCertificate(given.Certificate[len(given.Certificate)-1])
		if err != nil {
			return event.Hash{}, err
		}
		selfSigned := root.CheckSignature(root.SignatureAlgorithm, root.RawTBSCertificate, root.Signature) == nil
		if _, unknown := root.Verify(x509.VerifyOptions{}); selfSigned && unknown != nil {
			return replicate.Pin(root), nil
		}
	}
	return event.Hash{}, nil
}
