package admin

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// GatewayState is where one gateway stands with a change.
type GatewayState string

// The states. All but the first mean that the change is not known to be in force there.
const (
	Confirmed GatewayState = "confirmed"
	// Waiting is a gateway that is online, and has yet to report the change.
	Waiting GatewayState = "waiting"
	Offline GatewayState = "offline"
	Revoked GatewayState = "revoked"
	// Keeping is a gateway that keeps its own policy after a restore of the server.
	Keeping GatewayState = "keeping"
	// Overruled is a gateway that has a lockdown or a lift, and reports the opposite.
	Overruled GatewayState = "overruled"
)

// GatewayConfirmation is what one gateway has said of a change.
type GatewayConfirmation struct {
	Name     string       `json:"name,omitempty" doc:"Left out for a gateway that the caller may not know."`
	State    GatewayState `json:"state" enum:"confirmed,waiting,offline,revoked,keeping,overruled"`
	Reported time.Time    `json:"reported,omitzero" doc:"When the gateway was last heard."`
}

// String says it in a sentence.
func (g GatewayConfirmation) String() string { return g.In(nil) }

// In is [GatewayConfirmation.String] in a language.
func (g GatewayConfirmation) In(l *locale.Locale) string {
	who := l.T("Another gateway")
	if g.Name != "" {
		who = l.T("Gateway %q", g.Name)
	}
	return l.T(map[GatewayState]string{
		Confirmed: locale.Mark("%s has confirmed."),
		Waiting:   locale.Mark("%s has not confirmed yet."),
		Offline:   locale.Mark("%s is offline, and will not know of this until it connects."),
		Revoked:   locale.Mark("%s is revoked, and will never know of this. Enrol it again, or switch it off and retire it."),
		Keeping:   locale.Mark("%s keeps its own policy since a restore. It takes only new blocks and lockdowns, and cannot confirm them."),
		Overruled: locale.Mark("%s has the order but reports otherwise, as after a lockdown or a lift on the gateway itself."),
	}[g.State], who)
}

// Confirmation says how far a change of the policy has come.
type Confirmation struct {
	Revision  int64                 `json:"revision" doc:"The revision of the policy that holds the change."`
	Confirmed bool                  `json:"confirmed" doc:"It concerns some gateway, and each of those has confirmed it."`
	Gateways  []GatewayConfirmation `json:"gateways"`
}

func newConfirmation(revision int64, gateways []GatewayConfirmation) Confirmation {
	c := Confirmation{Revision: revision, Gateways: append([]GatewayConfirmation{}, gateways...)}
	c.Confirmed = len(gateways) > 0 && !c.Pending()
	return c
}

// Unconfirmed lists the gateways that have not confirmed.
func (c Confirmation) Unconfirmed() []GatewayConfirmation {
	return slices.DeleteFunc(slices.Clone(c.Gateways), func(g GatewayConfirmation) bool { return g.State == Confirmed })
}

// Pending reports whether some gateway has not confirmed.
func (c Confirmation) Pending() bool { return len(c.Unconfirmed()) > 0 }

// Awaited reports whether some gateway can be expected to confirm in a moment.
func (c Confirmation) Awaited() bool {
	return slices.ContainsFunc(c.Gateways, func(g GatewayConfirmation) bool { return g.State == Waiting })
}

// Obstacles has a sentence on each of the first few gateways that will not
// confirm unless something else happens first. It is empty if there are none.
func (c Confirmation) Obstacles() locale.Phrase {
	const most = 10
	var sentences []locale.Phrase
	for _, g := range c.Unconfirmed() {
		if g.State != Waiting {
			sentences = append(sentences, locale.Func(g.In))
		}
	}
	if more := len(sentences) - most; more > 0 {
		sentences = append(sentences[:most], locale.T("And %d more.", more))
	}
	return locale.Join(" ", sentences...)
}

// Sentences joins those that are not empty.
func Sentences(sentences ...string) string {
	return strings.Join(slices.DeleteFunc(sentences, func(s string) bool { return s == "" }), " ")
}

// Confirmation says which gateways have the policy up to a revision or, with zero, the latest.
func (s *Service) Confirmation(ctx context.Context, who authz.Principal, revision int64) (Confirmation, error) {
	// Whoever may block or disable someone must learn what came of it.
	if !slices.ContainsFunc(authz.Operations(), func(op authz.Operation) bool { return who.Can(authz.People, op) }) {
		if err := need(who, authz.Gateways, authz.View); err != nil {
			return Confirmation{}, err
		}
	}
	r, err := s.rollout(ctx, who)
	if err != nil {
		return Confirmation{}, err
	}
	if revision > r.latest {
		return Confirmation{}, notFound("the policy has no revision %d", revision)
	}
	return r.upTo(cmp.Or(revision, r.latest)), nil
}

// Unconfirmed is what some gateway has yet to confirm about one person.
type Unconfirmed struct {
	// Record is a change to the person, such as disabling them.
	Record bool
	// Badges have been blocked or unblocked. They are left out for a principal who is denied the numbers.
	Badges []decision.Badge
	// Confirmation is that of the latest of these changes.
	Confirmation Confirmation
}

// UnconfirmedOf has an entry for each of the people with such a change.
func (s *Service) UnconfirmedOf(ctx context.Context, who authz.Principal, ids ...decision.PersonID) (map[decision.PersonID]Unconfirmed, error) {
	if err := need(who, authz.People, authz.View); err != nil {
		return nil, err
	}
	r, err := s.rollout(ctx, who)
	if err != nil {
		return nil, err
	}
	var people []decision.Person
	var refs []decision.Ref
	for _, id := range ids {
		if person, err := r.person(id); err == nil {
			people, refs = append(people, person), append(refs, decision.NumberRef(decision.KindPerson, id))
			for _, badge := range person.Badges {
				refs = append(refs, blockRef(badge))
			}
		}
	}
	pending, err := r.pending(ctx, refs)
	if err != nil {
		return nil, err
	}
	found := map[decision.PersonID]Unconfirmed{}
	for _, person := range people {
		latest := pending[decision.NumberRef(decision.KindPerson, person.ID)]
		u := Unconfirmed{Record: latest != 0}
		for _, badge := range person.Badges {
			revision := pending[blockRef(badge)]
			if latest = max(latest, revision); revision != 0 && who.Sees(authz.Badges) {
				u.Badges = append(u.Badges, badge)
			}
		}
		if latest != 0 {
			u.Confirmation = r.upTo(latest)
			found[person.ID] = u
		}
	}
	return found, nil
}
