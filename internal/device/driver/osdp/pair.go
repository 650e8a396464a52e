package osdp

import (
	"cmp"
	"context"
	"fmt"

	wire "github.com/keyward-project/keyward/firmware-protocol/osdp"
	"github.com/keyward-project/keyward/internal/device/keyfile"
)

// Pair gives the reader a new random key, and stores it in its key file. Once
// that file exists, the key is changed only if replace is set.
//
// Pair may be cut off anywhere: the key that the reader holds is always on disk,
// and running Pair again finishes the job.
func (u Setup) Pair(ctx context.Context, replace bool) error {
	if err := u.CheckPair(); err != nil {
		return err
	}
	return u.run(func(s *Settings) (string, error) {
		p := pairing{path: s.keyPath(u.Dir), replace: replace}
		var err error
		if p.pending, err = readKey(p.path + pendingSuffix); err != nil {
			return "", err
		}
		if p.current, err = readKey(p.path); err != nil {
			return "", fmt.Errorf("%w (restore it from a backup, or move it away and reset the reader)", err)
		}
		if p.setupSession, err = s.dial(ctx); err != nil {
			return "", err
		}
		defer p.conn.Close()
		return p.run(ctx)
	})
}

// CheckPair says, without I/O, why the settings rule a pairing out.
func (u Setup) CheckPair() error {
	s, err := u.reader()
	if err != nil {
		return err
	}
	if !s.SecureChannel {
		return fmt.Errorf("device %q: it has `secure_channel: false`, so no key would be used (remove that, and give it a key_file)", u.Name)
	}
	for name, other := range u.readers() {
		if path := s.keyPath(u.Dir); other != s && other.SecureChannel && other.keyPath(u.Dir) == path {
			return fmt.Errorf("device %q: %s is also the key file of device %q (give each reader its own)", u.Name, path, name)
		}
	}
	return nil
}

type pairing struct {
	*setupSession
	path    string
	replace bool
	// The keys on disk, each nil if its file is missing.
	pending, current *wire.Key
}

func (p *pairing) run(ctx context.Context) (string, error) {
	if taken, err := p.holds(ctx, p.pending); err != nil {
		return "", err
	} else if taken {
		return p.commit()
	}
	known, err := p.holds(ctx, p.current)
	switch {
	case err != nil:
		return "", err
	case known && !p.replace && p.pending == nil:
		return "already paired with " + p.path + "; --replace gives it a new key", nil
	case !known:
		if err := p.openInstallSession(ctx); err != nil {
			return "", err
		}
	}
	if err := p.install(ctx); err != nil {
		return "", err
	}
	return p.commit()
}

// openInstallSession is the one use of the default key. The session that it
// opens carries nothing but the new key.
func (p *pairing) openInstallSession(ctx context.Context) error {
	if p.current != nil && !p.replace {
		return fmt.Errorf("the reader (%s) does not hold the key in %s, so it may not be yours "+
			"(if you replaced or reset it, add --replace)", p.identity, p.path)
	}
	open, err := p.holds(ctx, new(wire.DefaultKey()))
	if err == nil && !open {
		return fmt.Errorf("the reader (%s) does not accept the default key (put it in install mode, or reset it, as its manual says)", p.identity)
	}
	return err
}

// install sends a new key in the open session. That session shows that the
// reader does not hold an earlier pending key, so that file may be overwritten.
func (p *pairing) install(ctx context.Context) error {
	key := wire.NewKey()
	if err := keyfile.Write(p.path+pendingSuffix, key[:]); err != nil {
		return err
	}
	// The answer may be lost, or come outside the session. The handshake decides.
	_, sendErr := p.ask(ctx, key.Message())
	taken, err := p.holds(ctx, &key)
	if !taken {
		cause := cmp.Or(err, sendErr, wire.ErrWrongKey)
		return fmt.Errorf("the reader has not confirmed its new key: %w (keep %s, and run this command again)", cause, p.path+pendingSuffix)
	}
	return nil
}

func (p *pairing) commit() (string, error) {
	return fmt.Sprintf("paired (%s). Its key is in %s: back that file up.", p.identity, p.path),
		keyfile.Rename(p.path+pendingSuffix, p.path)
}
