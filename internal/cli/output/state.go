package output

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/keyward-project/keyward/internal/policy/analysis"
	"github.com/keyward-project/keyward/internal/server/keystate"
	"github.com/keyward-project/keyward/internal/server/store"
)

// Keys writes where each key is.
func (p Printer) Keys(keys []keystate.Key) error {
	const none = "There are no keys yet (`keyward import` adds them)."
	return table(p, keys, none, "KEY\tLABEL\tKEPT AT\tSTATE\tHOLDER\tDUE\tNOTES", func(k keystate.Key) []string {
		place, state := "desk", string(k.State)
		if k.Cabinet != "" {
			place = fmt.Sprintf("%s/%d", k.Cabinet, k.Slot)
		}
		if k.Overdue {
			state = "overdue"
		}
		var notes phrases
		notes.add("out of service: ", k.OutOfService)
		notes.add("the holder is ", string(k.HolderLeft))
		notes.add("its cabinet was last heard ", p.time(k.StaleSince))
		if r := k.Reservation; r != nil {
			notes.add("", fmt.Sprintf("reservation %d for %s, %s to %s", r.ID, p.Person(r.Person), p.time(r.From), p.time(r.Until)))
		}
		for _, r := range k.Pending {
			notes.add("", fmt.Sprintf("%s pending for %s", strings.ReplaceAll(string(r.Action), "_", "-"), p.Person(r.Person)))
		}
		for _, r := range k.Waiting {
			note := fmt.Sprintf("%s waits for the badge of %s", strings.ReplaceAll(string(r.Action), "_", "-"), p.Person(r.Person))
			if !r.Expires.IsZero() {
				note += " until " + p.time(r.Expires)
			}
			notes.add("", note)
		}
		holder := p.Person(k.Holder)
		if _, listed := p.Policy.Person(k.Holder); !listed {
			holder = k.HolderName
		}
		return []string{string(k.ID), k.Label, place, state, holder, p.time(k.Due), notes.String()}
	})
}

// Gateways writes how each gateway is.
func (p Printer) Gateways(gateways []store.Gateway, now time.Time) error {
	const none = "There are no gateways yet (`keyward enroll NAME` adds one)."
	return table(p, gateways, none, "GATEWAY\tSTATE\tLAST CONTACT\tREVISION\tNOTES", func(g store.Gateway) []string {
		state := "offline"
		switch {
		case !g.Revoked.IsZero():
			state = "revoked"
		case !g.Active():
			state = "invited"
		case g.Online(now):
			state = "online"
		}
		var notes phrases
		notes.add("join token until ", p.time(g.TokenExpires))
		notes.addIf(g.Keeping, "keeps its own policy (see `keyward gateways accept`)")
		notes.addIf(g.Outdated, "needs an upgrade")
		notes.addIf(g.Narrowed, "is too old for the policy, and may refuse people whom it lets in")
		notes.add("", strings.Join(g.Status.Problems, " ")) // each is a sentence
		return []string{g.Name, state, p.time(g.Contact), strconv.FormatInt(g.Revision.Number, 10), notes.String()}
	})
}

// Gains writes who would regain what.
func (p Printer) Gains(gains []analysis.Gain) error {
	return table(p, gains, "Nobody would regain access.", "PERSON\tWOULD REGAIN", func(g analysis.Gain) []string {
		var what phrases
		what.addIf(g.PIN, "an earlier PIN")
		what.addIf(len(g.Codes) > 0, "a revoked code")
		for _, badge := range g.Badges {
			what.add("badge ", string(badge))
		}
		for _, door := range g.Doors {
			what.add("door ", door)
		}
		for _, key := range g.Keys {
			what.add("key ", string(key))
		}
		return []string{p.Person(g.Person), what.String()}
	})
}

// Request writes what a gateway has said to a request that it has not refused.
func (p Printer) Request(r store.Request) error {
	if r.State == store.Pending {
		return p.Line("Pending: gateway %q has not answered yet (`keyward keys` shows the request until it does).", r.Gateway)
	}
	var s phrases
	s.add("", fmt.Sprintf("Accepted by gateway %q", r.Gateway))
	s.add("", r.Reason)
	return p.Line("%s", strings.Join(s, ": "))
}
