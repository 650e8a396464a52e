package server

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"fmt"
	"net"
	"slices"
	"strings"
	"time"

	"github.com/keyward-project/keyward/internal/server/store"
)

const (
	// certificateTerm is how long the server uses one certificate of its own.
	certificateTerm = 180 * 24 * time.Hour
	// certificateOverlap is how long before and after its term a certificate is valid.
	certificateOverlap = 30 * 24 * time.Hour
)

// loadAuthority returns the certificate authority that gateways pin. It never
// expires, because replacing it would take a visit to every gateway.
func loadAuthority(ctx context.Context, db *store.Store) (tls.Certificate, error) {
	return storedCertificate(ctx, db, "certificate authority", nil, &x509.Certificate{
		Subject:   pkix.Name{CommonName: "Keyward authority " + rand.Text()[:8]},
		NotBefore: time.Unix(0, 0), NotAfter: time.Date(9999, time.December, 31, 23, 59, 59, 0, time.UTC),
		IsCA: true, BasicConstraintsValid: true, MaxPathLenZero: true, KeyUsage: x509.KeyUsageCertSign,
	})
}

// loadOwnCertificate returns the server's certificate for the term that begins at start.
// It is kept, so that a browser's exception for it survives a restart.
func loadOwnCertificate(ctx context.Context, db *store.Store, names []string, start time.Time) (tls.Certificate, error) {
	ca, err := loadAuthority(ctx, db)
	if err != nil {
		return tls.Certificate{}, err
	}
	template := &x509.Certificate{
		Subject:   pkix.Name{CommonName: "Keyward server"},
		NotBefore: start.Add(-certificateOverlap), NotAfter: start.Add(certificateTerm + certificateOverlap),
		KeyUsage: x509.KeyUsageDigitalSignature, ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth},
	}
	names = slices.Compact(slices.Sorted(slices.Values(names)))
	for _, name := range names {
		if ip := net.ParseIP(name); ip != nil {
			template.IPAddresses = append(template.IPAddresses, ip)
		} else if name != "" {
			template.DNSNames = append(template.DNSNames, name)
		}
	}
	label := fmt.Sprintf("certificate %s %x", start.UTC().Format(time.DateOnly), sha256.Sum256([]byte(strings.Join(names, " "))))
	own, err := storedCertificate(ctx, db, label, &ca, template)
	own.Certificate = append(own.Certificate, ca.Certificate...)
	return own, err
}

// storedCertificate returns the certificate and key that the database has under
// a label, making them if need be. Without an issuer it signs itself.
func storedCertificate(ctx context.Context, db *store.Store, label string, issuer *tls.Certificate, template *x509.Certificate) (tls.Certificate, error) {
	both, err := db.Secret(ctx, label, func() ([]byte, error) { return issue(issuer, template) })
	if err != nil {
		return tls.Certificate{}, fmt.Errorf("get the server's certificate: %w", err)
	}
	return tls.X509KeyPair(both, both)
}

// issue returns a certificate and its new key, in PEM.
func issue(issuer *tls.Certificate, template *x509.Certificate) ([]byte, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	if issuer == nil {
		issuer = &tls.Certificate{Leaf: template, PrivateKey: key}
	}
	certificate, err := x509.CreateCertificate(rand.Reader, template, issuer.Leaf, key.Public(), issuer.PrivateKey)
	if err != nil {
		return nil, err
	}
	private, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return nil, err
	}
	return append(
		pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate}),
		pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private})...), nil
}
