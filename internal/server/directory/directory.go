// Package directory reads people and groups from LDAP servers, Active Directory
// among them, and gives them to package source. It never writes to a directory.
//
// One run of a directory is in progress at a time, across all servers and commands,
// so an older read cannot undo a newer one.
package directory

import (
	"cmp"
	"context"
	"embed"
	"errors"
	"io/fs"
	"log/slog"
	"strings"
	"sync"
	"time"

	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/source"
	"github.com/keyward-project/keyward/internal/server/store"
)

//go:embed migrations/*.sql
var migrations embed.FS

const (
	// pollEvery is how often a server looks whether a run is due.
	pollEvery = 10 * time.Second
	// readTimeout bounds a whole read, however steadily the pages come.
	readTimeout = 30 * time.Minute
)

// Service is safe for concurrent use, also beside others on the same database.
type Service struct {
	store   *store.Store
	sources *source.Service
	config  *config.Config
}

// Open returns the service for the configured directories. The caller still owns the store.
func Open(ctx context.Context, db *store.Store, sources *source.Service, c *config.Config) (*Service, error) {
	s := &Service{db, sources, c}
	if len(c.Directories) == 0 {
		return s, nil
	}
	files, err := fs.Sub(migrations, "migrations")
	if err != nil {
		return nil, err
	}
	return s, db.Migrate(ctx, "directory", files)
}

// Has reports whether this server can read the source of a name.
func (s *Service) Has(ctx context.Context, name string) (bool, error) {
	d, err := s.named(ctx, name)
	return d != nil, err
}

// named finds a directory by its configured name, or by the one that its source was given since.
func (s *Service) named(ctx context.Context, name string) (*config.Directory, error) {
	for i := range s.config.Directories {
		d := &s.config.Directories[i]
		status, err := s.sources.Get(ctx, s.sources.Scheduled(d.Name), d.Name)
		if err != nil && !errors.Is(err, errkind.ErrNotFound) {
			return nil, err
		}
		if strings.EqualFold(name, cmp.Or(status.Name, d.Name)) || strings.EqualFold(name, d.Name) {
			return d, nil
		}
	}
	return nil, nil
}

// Sync reads a directory now, once a run in progress has ended. A dry run leaves no
// trace, not even of a failure. A directory that cannot be read is [errkind.ErrRefused].
func (s *Service) Sync(ctx context.Context, who authz.Principal, name string, options source.Options) (source.Result, error) {
	d, err := s.named(ctx, name)
	switch {
	case err != nil:
		return source.Result{}, err
	case !source.CanRun(who):
		return source.Result{}, message.NewError(errkind.ErrForbidden, reason.New("source_needs_change"))
	case d == nil:
		return source.Result{}, message.NewError(errkind.ErrNotFound, reason.New("directory_unknown", reason.Text("name", name)))
	case options.DryRun:
		return s.sync(ctx, who, d, options)
	}
	held, err := s.awaitLease(ctx, d.Name)
	if err != nil {
		return source.Result{}, err
	}
	ctx, release := held.keep(ctx)
	defer release()
	return s.sync(ctx, who, d, options)
}

// Run reads each directory at the start and then at its intervals, until ctx ends.
func (s *Service) Run(ctx context.Context, log *slog.Logger) {
	var loops sync.WaitGroup
	started := time.Now()
	for i := range s.config.Directories {
		d := &s.config.Directories[i]
		loops.Go(func() {
			ticker := time.NewTicker(pollEvery)
			defer ticker.Stop()
			for ctx.Err() == nil {
				if err := s.syncIfDue(ctx, d, started); err != nil && ctx.Err() == nil {
					log.Warn("cannot read a directory, and will try again", "directory", d.Name, "error", err)
				}
				select {
				case <-ctx.Done():
				case <-ticker.C:
				}
			}
		})
	}
	loops.Wait()
}

// syncIfDue does nothing if any server has begun a run within the interval, and
// since this one started with settings that may be new.
func (s *Service) syncIfDue(ctx context.Context, d *config.Directory, serverStarted time.Time) error {
	since := time.Now().Add(-min(d.Every, time.Since(serverStarted)))
	held, err := s.takeLease(ctx, d.Name, since)
	if held == nil {
		return err
	}
	ctx, release := held.keep(ctx)
	defer release()
	_, err = s.sync(ctx, s.sources.Scheduled(d.Name), d, source.Options{})
	return err
}

func (s *Service) sync(ctx context.Context, who authz.Principal, d *config.Directory, options source.Options) (source.Result, error) {
	list, err := s.list(ctx, d)
	if err == nil {
		return s.sources.Run(ctx, who, list, options)
	}
	if why, ok := errors.AsType[*message.Error](err); ok && !options.DryRun && ctx.Err() == nil {
		if err := s.sources.Fail(ctx, who, d.Name, source.LDAP, why.Message); err != nil {
			return source.Result{}, err
		}
	}
	return source.Result{}, err
}

func (s *Service) list(ctx context.Context, d *config.Directory) (source.List, error) {
	policy, err := s.store.Policy(ctx)
	if err != nil {
		return source.List{}, err
	}
	password, err := s.config.Reveal("password", d.Password)
	if err != nil {
		return source.List{}, failure(reason.New("directory_bad_setting", cause(err)))
	}
	ctx, cancel := context.WithTimeout(ctx, readTimeout)
	defer cancel()
	found, err := read(ctx, d, password)
	if err != nil {
		return source.List{}, err
	}
	return found.list(d, time.Now().In(policy.Location())), nil
}

// failure is the error of a read that did not work.
func failure(why *reason.Message) error { return message.NewError(errkind.ErrRefused, why) }

func cause(err error) reason.Arg { return reason.Detail("cause", err.Error()) }
