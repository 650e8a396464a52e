package source

import (
	"context"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// Missing says what becomes of a source's people whom a run does not list.
type Missing string

// The choices. Empty means [Keep].
const (
	Keep    Missing = "keep"
	Disable Missing = "disable"
)

func (m Missing) check() error {
	if m != "" && m != Keep && m != Disable {
		return invalid(reason.New("source_bad_missing", reason.Text("value", string(m))))
	}
	return nil
}

// List is all that a source has, read to its end. A read that failed
// is no list: report it with [Service.Fail].
type List struct {
	// Source is the source's name. The first run makes it.
	Source  string
	Kind    Kind
	People  []Person
	Groups  []Group
	Missing Missing
	// Mapping, unless nil, is remembered for [Service.Mapping].
	Mapping *Mapping
	// Faults are those that reading met and got over. They are shown with the run's own.
	Faults []*reason.Message
	// CutShort, unless nil, says why People are only some. The run then only disables
	// those who are listed as disabled, and fails with this reason.
	CutShort *reason.Message
}

// Options shape a run. The zero value is valid.
type Options struct {
	// DryRun changes nothing, and adds [Result.Access], of which Window chooses the page.
	DryRun bool
	Window admin.Window
	// Approve lets the run disable an unusual share of the source's people.
	Approve bool
	Answers []Answer
	// Previewed, unless empty, is the [Result.Plan] that the run must have.
	Previewed string
}

// Run makes the source's people what a list says.
//
// Whoever needs an answer is left out and waits for [Service.Approve]. So does the
// whole run if it would disable an unusual share, except for the people who are listed
// as disabled or expired. A sheet with an invalid value is refused whole. For a
// directory that is a fault of the one person or group, and the rest goes ahead.
func (s *Service) Run(ctx context.Context, who authz.Principal, list List, options Options) (Result, error) {
	if err := needRun(who); err != nil {
		return Result{}, err
	}
	if err := list.Missing.check(); err != nil {
		return Result{}, err
	}
	if list.CutShort != nil {
		return Result{}, s.runCutShort(ctx, who, list, options.DryRun)
	}
	return s.execute(ctx, who, list.Source, list.Kind, options, func(r *run) error { return r.loadList(ctx, list) })
}

// run is one attempt at a run.
type run struct {
	*Service
	who     authz.Principal
	source  record
	options Options
	today   decision.Date
	answers map[string]Answer

	// These are what is to be done. listed has the people by id.
	groups []*groupEntry
	people []*entry
	listed map[string]*entry
	// planned has the links that the entries were worked out from. knownGroups has
	// those of the groups, and follows the run's steps.
	planned     map[string]link
	knownGroups map[string]groupLink

	// whole is set for a [List]. approves is set for a run of what earlier ones left
	// waiting, and rejects if it discards a held run.
	whole, approves, rejects bool
	mapping                  *Mapping
	faults                   []*reason.Message
	unusual                  *Unusual
	// cutShort says that the source does not work, although it runs.
	cutShort bool
	// refusal is the first error that kept an entry from being applied.
	refusal error
}
