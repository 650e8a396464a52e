package store

import (
	"context"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/policy/binding"
	"github.com/keyward-project/keyward/sync/capability"
	"github.com/keyward-project/keyward/sync/event"
)

// TooOldError refuses an edit that some enrolled gateways could not honour.
type TooOldError struct {
	// Gateways names those that need an upgrade first.
	Gateways []string
	// Cause is what the first of them could not honour.
	Cause locale.Phrase
}

func (e *TooOldError) Error() string { return e.In(nil) }

// In returns the error's text in a language.
func (e *TooOldError) In(l *locale.Locale) string {
	const most = 10
	text := l.T("gateway %q runs an older release, which %s (upgrade it first, or revoke it if it is out of service)", e.Gateways[0], e.Cause)
	var others []string
	for _, name := range e.Gateways[1:min(len(e.Gateways), most)] {
		others = append(others, l.Quote(name))
	}
	if len(others) > 0 {
		text = l.T("%s; also too old: %s", text, strings.Join(others, ", "))
	}
	if more := len(e.Gateways) - most; more > 0 {
		text = l.T("%s and %d more", text, more)
	}
	return text
}

// Unwrap returns the error's kind.
func (e *TooOldError) Unwrap() error { return errkind.ErrConflict }

// gatewayDemands is what an edit asks of the gateways.
type gatewayDemands struct {
	values  []capability.Demand
	renames []binding.Rename
}

func (s *Store) demandsOf(change decision.Change, records []decision.Record, before, after *decision.Engine) gatewayDemands {
	return gatewayDemands{s.capabilities.Demands(records, before, after), binding.Renames(change, before)}
}

// CheckGateways fails with a [*TooOldError] if an edit would be refused for the
// sake of an old gateway. It is for previews: every edit checks that itself.
func (s *Store) CheckGateways(ctx context.Context, change decision.Change, before, after *decision.Engine) (err error) {
	var records []decision.Record
	if s.capabilities.Outgrows(capability.First) {
		if records, err = change.Records(); err != nil {
			return err
		}
	}
	return s.checkDemands(ctx, s.db, s.demandsOf(change, records, before, after))
}

// checkDemands asks the database nothing for an edit that any gateway can honour.
// A gateway that has yet to report does not count: it gets a narrowed policy if need be.
func (s *Store) checkDemands(ctx context.Context, q Querier, d gatewayDemands) error {
	needs := capability.First
	if len(d.renames) > 0 {
		needs = capability.FollowsRenames
	}
	for _, demand := range d.values {
		needs = max(needs, demand.Needs)
	}
	if needs == capability.First {
		return nil
	}
	gateways, err := s.readGateways(ctx, q, `WHERE capability < $1`, int64(needs))
	if err != nil {
		return err
	}
	var refusal TooOldError
	for _, g := range gateways {
		if cause := d.unmetBy(g); !cause.IsZero() && g.Outdated {
			if refusal.Gateways = append(refusal.Gateways, g.Name); refusal.Cause.IsZero() {
				refusal.Cause = cause
			}
		}
	}
	if refusal.Gateways == nil {
		return nil
	}
	return &refusal
}

// unmetBy says what a gateway could not honour, or is empty.
func (d gatewayDemands) unmetBy(g Gateway) locale.Phrase {
	i := slices.IndexFunc(d.values, func(demand capability.Demand) bool {
		return demand.Excludes(capability.Gateway{Name: g.Name, Capability: g.Capability})
	})
	if i >= 0 {
		kind := decision.Ref{Kind: d.values[i].Ref.Kind}
		if kind.Kind == decision.KindCabinet {
			return locale.T("cannot follow the rename of a cabinet")
		}
		if field := d.values[i].Field; field != "" {
			return locale.T("could not honour this %s's %s", kind, field)
		}
		return locale.T("could not honour any %s", kind)
	}
	for _, r := range d.renames {
		kind := decision.Ref{Kind: r.Kind}
		switch {
		case !r.Affects(g.Status):
		case r.Kind == decision.KindDoor:
			return locale.T("goes by name, and would lose its door %q with a rename", r.Name)
		default:
			return locale.T("goes by name, and would lose %s %q with a rename if its configuration names that", kind, r.Name)
		}
	}
	return locale.Phrase{}
}

func narrowedAlarm(gateway string) event.Event {
	alarm := gatewayEntry(event.PolicyNarrowed, "", gateway, reason.New("gateway_too_old", reason.Text("gateway", gateway)))
	alarm.Alarm = true
	return alarm
}

// knownNarrowed reports whether a gateway's stored report is of a narrowed
// policy. In doubt it says no, since a second alarm is better than none.
func (s *Store) knownNarrowed(ctx context.Context, q Querier, gateway string) bool {
	found, err := s.readGateways(ctx, q, `WHERE name = $1`, gateway)
	return err == nil && len(found) > 0 && found[0].Narrowed
}
