// Package status finds out what is wrong with the server and the gateway of this
// machine, and says in words what to do about it.
package status

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/keyward-project/keyward/internal/cli/output"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/dirlock"
)

// lowDisk is the free space below which a data folder is in danger. The alert
// rules in deploy have the same figure.
const lowDisk = 200 << 20

// Part is the condition of the server or of the gateway.
type Part struct {
	// Name is "server" or "gateway".
	Name    string `json:"part"`
	Running bool   `json:"running"`
	Summary string `json:"summary,omitempty"`
	// Problems need an administrator. Notes are only worth knowing.
	Problems []string `json:"problems,omitempty"`
	Notes    []string `json:"notes,omitempty"`
}

func (p *Part) problem(format string, args ...any) {
	p.Problems = append(p.Problems, fmt.Sprintf(format, args...))
}

func (p *Part) note(format string, args ...any) {
	p.Notes = append(p.Notes, fmt.Sprintf(format, args...))
}

func (p *Part) checkDisk(dir string) {
	if free := dirlock.Free(dir); free < lowDisk {
		p.problem("Only %d MiB are free for %s. Make room: a full disk stops everything that must be recorded.", free>>20, dir)
	}
}

// Check examines each part that has a folder on this machine. An error means
// that it could not look, and says nothing of their health.
func Check(ctx context.Context, c *config.Config) ([]Part, error) {
	hasGateway, errGateway := present(c.GatewayDir())
	hasServer, errServer := present(c.ServerDir())
	switch {
	case errGateway != nil:
		return nil, errGateway
	case errServer != nil:
		return nil, errServer
	case !hasGateway && !hasServer:
		return nil, fmt.Errorf("no server or gateway has ever run on %s (start one, or name its configuration with --config)", c.Data)
	}
	var parts []Part
	var local string
	if hasGateway {
		parts, local = append(parts, checkGateway(ctx, c)), c.Gateway.Name
	}
	if hasServer {
		server := checkServer(ctx, c, local)
		server.checkClock(c)
		parts = append(parts, server)
	}
	parts[0].checkConfig(c)
	return parts, ctx.Err()
}

func present(dir string) (bool, error) {
	f, err := os.Open(dir)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return false, nil
	case err != nil:
		return false, fmt.Errorf("%w (run this as the user that Keyward runs as)", err)
	}
	return true, f.Close()
}

// Write prints a report for a person.
func Write(out io.Writer, parts []Part) error {
	var errs []error
	line := func(format string, args ...any) { errs = append(errs, output.Printer{Out: out}.Line(format, args...)) }
	for _, p := range parts {
		verdict := "all is well"
		if len(p.Problems) > 0 {
			verdict = count(len(p.Problems), "problem")
		}
		line("%s: %s", p.Name, verdict)
		if p.Summary != "" {
			line("  %s", p.Summary)
		}
		for _, problem := range p.Problems {
			line("  PROBLEM  %s", problem)
		}
		for _, note := range p.Notes {
			line("  note     %s", note)
		}
	}
	return errors.Join(errs...)
}

// Healthy reports whether no part has a problem.
func Healthy(parts []Part) bool {
	for _, p := range parts {
		if len(p.Problems) > 0 {
			return false
		}
	}
	return true
}

// count writes "1 key" or "2 keys".
func count[N int | int64](n N, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
