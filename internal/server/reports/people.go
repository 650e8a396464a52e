package reports

import (
	"context"
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
)

func access(ctx context.Context, a *admin.Service, who authz.Principal, t *Table) error {
	openings, err := a.Openings(ctx, who)
	t.Notes = append(t.Notes, t.locale.T("This is what the rules give now or, by a schedule, at other hours of the coming week, and the keys that people hold. Lockdowns are left aside."))
	setRows(t, openings,
		id("person_id", func(o admin.Opening) decision.PersonID { return o.Person.ID }),
		text("person", "column|Person", func(o admin.Opening) string { return o.Person.Name }),
		id("door_id", func(o admin.Opening) decision.DoorID { return o.Door }),
		text("door", "column|Door", func(o admin.Opening) string { return o.DoorName }),
		text("way", "column|Way", func(o admin.Opening) string {
			switch {
			case o.Key == "":
				return t.locale.T("way in|badge")
			case o.Held:
				return t.locale.T("way in|holds key")
			default:
				return t.locale.T("way in|may take key")
			}
		}),
		text("key", "column|Key", func(o admin.Opening) string { return string(o.Key) }),
		text("label", "column|Label", func(o admin.Opening) string { return o.Label }),
		text("when", "column|When", func(o admin.Opening) string {
			if o.Now {
				return t.locale.T("now")
			}
			return t.locale.T("at other hours")
		}),
	)
	return err
}

// presence is one person in one area.
type presence struct {
	admin.Occupant
	area *admin.Area
}

func inside(ctx context.Context, a *admin.Service, who authz.Principal, t *Table) error {
	areas, err := a.Areas(ctx, who)
	var rows []presence
	var empty []string
	for i, area := range areas {
		for _, o := range area.Occupants {
			rows = append(rows, presence{o, &areas[i]})
		}
		if len(area.Occupants) == 0 {
			empty = append(empty, area.Name)
		}
	}
	t.Notes = append(t.Notes, t.locale.T("This counts badges, not people. Whoever came in without badging, or has stayed past the area's time limit, is missing. "+
		"Whoever left without badging is still listed."))
	if len(empty) > 0 {
		t.Notes = append(t.Notes, t.locale.T("Nobody is listed for: %s.", strings.Join(empty, ", ")))
	}
	if len(areas) == 0 && who.CanEverywhere(authz.Events, authz.View) {
		t.Warnings = append(t.Warnings, t.locale.T("No gateway has reported an area, so nobody is counted. Areas are set in a gateway's configuration."))
	}
	setRows(t, listed(rows),
		id("person_id", func(p presence) decision.PersonID { return p.Person }),
		text("area", "column|Area", func(p presence) string { return p.area.Name }),
		text("person", "column|Person", func(p presence) string { return p.Name }),
		instant("entered", "column|Entered", func(p presence) time.Time { return p.Since }),
		instant("as_of", "column|As of", func(p presence) time.Time { return p.area.Reported }),
		text("doubt", "column|Doubt", func(p presence) string { return t.doubtAbout(p.area) }),
	)
	return err
}

// doubtAbout says why someone who is listed in an area may have left it.
func (t *Table) doubtAbout(area *admin.Area) string {
	var doubts []string
	if area.Stale {
		doubts = append(doubts, t.locale.T("The gateway is offline."))
	}
	if area.ExitReaders == nil {
		doubts = append(doubts, t.locale.T("The gateway does not say whether its doors have exit readers."))
	} else if !*area.ExitReaders {
		doubts = append(doubts, t.locale.T("A door has no exit reader."))
	}
	return strings.Join(doubts, " ")
}
