package source

import (
	"fmt"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/policy/schema"
)

// Nobody is there to mend a directory's value when it is read. These functions leave
// a faulty one out, with a fault, so that it does not hold up the rest of the person.

// SetEmail sets the address. For a faulty one, the person keeps theirs.
func (p *Person) SetEmail(address string) {
	if address = strings.TrimSpace(address); address == "" || schema.IsAddress(address) {
		p.Email = &address
		return
	}
	p.faults = append(p.faults, badAddress(address))
}

func badAddress(address string) *reason.Message {
	return reason.New("source_bad_address", reason.Detail("address", fmt.Sprintf("%.100s", address)))
}

// SetBadges sets the badges. format, unless empty, is that of those which do not name
// their own. A faulty one still replaces the badge before it, which may have been lost.
func (p *Person) SetBadges(values []string, format string) {
	badges := []decision.Badge{}
	for _, value := range values {
		if value = strings.TrimSpace(value); value == "" {
			continue
		}
		badge, err := decision.ParseBadge(value)
		if err != nil && format != "" {
			badge, err = decision.ParseBadge(format + ":" + value)
		}
		if err != nil {
			p.faults = append(p.faults, reason.New("source_bad_badge", reason.Detail("cause", err.Error())))
		} else {
			badges = append(badges, badge)
		}
	}
	p.Badges = &badges
}

// GroupName shortens a directory's name for a group to one that the policy takes.
func GroupName(name string) string {
	return strings.TrimSpace(fmt.Sprintf("%.64s", strings.Join(strings.Fields(name), " ")))
}
