package output

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/source"
)

// Sources writes how each source fares.
func (p Printer) Sources(list []source.Status) error {
	return table(p, list, "There are no sources. `keyward import FILE --source NAME` makes one.", "NAME\tKIND\tPEOPLE\tLAST RUN\tSTATE",
		func(s source.Status) []string {
			return []string{s.Name, string(s.Kind), strconv.Itoa(s.People), cmp.Or(p.time(s.Ran), "never"), sourceState(s)}
		})
}

func sourceState(s source.Status) string {
	var state phrases
	state.addIf(s.Failure != "", "failing")
	state.addIf(s.Held, "waits for approval")
	state.addIf(s.Questions > 0, fmt.Sprintf("questions: %d", s.Questions))
	state.addIf(len(s.Faults) > 0, "has faults")
	return cmp.Or(state.String(), "ok")
}

// lines gathers text, with any control codes in it spelt out.
type lines struct{ strings.Builder }

func (l *lines) add(format string, args ...any) {
	l.WriteString(message.Plain(fmt.Sprintf(format, args...)) + "\n")
}

func (p Printer) write(l *lines) error {
	_, err := fmt.Fprint(p.Out, l.String())
	return err
}

// Source writes a source's state, its last changes, and all that it waits for.
func (p Printer) Source(s source.Status, waiting source.Result) error {
	if p.JSON {
		return json.NewEncoder(p.Out).Encode(struct {
			source.Status
			Waiting source.Result `json:"waiting"`
		}{s, waiting})
	}
	var out lines
	out.add("%s (%s): %s. People: %d. Last run: %s.", s.Name, s.Kind, sourceState(s), s.People, cmp.Or(p.time(s.Ran), "never"))
	if s.Failure != "" {
		out.add("Failing since %s: %s", p.time(s.FailingSince), s.Failure)
	}
	for _, heading := range slices.Sorted(maps.Keys(s.Mapping.Columns)) {
		out.add("column %s=%s", heading, s.Mapping.Columns[heading])
	}
	if last := s.LastChange; last != nil {
		out.add("Last change, %s: %s.", p.time(last.Time), countsOf(last.Counts))
		out.changes(last.Changes, last.Counts, listedChanges)
	}
	for _, question := range s.Skipped {
		out.add("skipped %s", shellWord(question))
	}
	out.notes("fault", s.Faults)
	if s.Held {
		out.add("The held run: %s.", countsOf(waiting.Counts))
		out.changes(waiting.Changes, waiting.Counts, len(waiting.Changes))
		out.add("To make it: keyward source approve %s --plan %s", shellWord(s.Name), waiting.Plan)
	}
	out.questions(waiting)
	return p.write(&out)
}

// listedChanges is how many people a run lists, unless all are asked for.
const listedChanges = 50

// SourceRun writes what a run did, or would do, and what it leaves waiting.
func (p Printer) SourceRun(r source.Result, all bool) error {
	var out lines
	out.notes("note", r.Notes)
	for _, name := range r.NewGroups {
		out.add("note: group %q is new, and has no rules yet", name)
	}
	limit := listedChanges
	if all {
		limit = len(r.Changes)
	}
	out.changes(r.Changes, r.Counts, limit)
	if len(r.Changes) == 0 && !r.Waits() {
		out.add("Nothing to change.")
	} else {
		out.add("Source %s: %s.", r.Source, countsOf(r.Counts))
	}
	if r.Access != nil {
		out.access(*r.Access)
	}
	out.notes("fault", r.Faults)
	out.questions(r)
	switch u := r.Unusual; {
	case u != nil && r.Plan != "":
		out.add("This disables %d of the source's %d people, so it needs approval, or --force.", u.Leaving, u.People)
	case u != nil:
		out.add("This run would disable %d of the source's %d people, so it waits for approval.", u.Leaving, u.People)
		out.add("See who with `keyward source show %s`, and then approve or reject it.", shellWord(r.Source))
	}
	return p.write(&out)
}

func countsOf(c source.Counts) string {
	text := fmt.Sprintf("%d joining, %d leaving, %d changed", c.Joined, c.Left, c.Changed)
	if c.Unchanged > 0 {
		text += fmt.Sprintf(", %d unchanged", c.Unchanged)
	}
	return text
}

func (l *lines) notes(kind string, notes []source.Note) {
	for _, note := range notes {
		l.add("%s: %s", kind, note)
	}
}

// changes lists up to limit people, and beyond that the leavers who hold keys.
func (l *lines) changes(changes []source.Change, counts source.Counts, limit int) {
	unlisted := counts.Joined + counts.Left + counts.Changed
	for i, c := range changes {
		if i >= limit && len(c.Keys) == 0 {
			continue
		}
		unlisted--
		var details phrases
		for _, f := range c.Fields {
			switch {
			case f.Field == "disabled" && f.To == "yes" && c.Action == source.Joins:
				details.add("", "disabled")
			case f.Field == "disabled" || f.Field == "name" && f.From == "" && c.Action == source.Joins:
			case f.From == "":
				details.add("", strings.TrimSpace(f.Field+" "+f.To))
			default:
				details.add("", fmt.Sprintf("%s %s -> %s", f.Field, f.From, cmp.Or(f.To, "none")))
			}
		}
		for _, key := range c.Keys {
			details.add("still holds key ", string(key))
		}
		l.add("%-8s %s", c.Action, strings.TrimSuffix(c.Name+": "+strings.Join(details, "; "), ": "))
	}
	if unlisted > 0 {
		l.add("and %d more", unlisted)
	}
}

func (l *lines) access(access admin.Preview) {
	for _, person := range access.People {
		var parts phrases
		parts.add("gains ", rightsOf(person.Gains))
		parts.add("loses ", rightsOf(person.Loses))
		l.add("%s %s", person.Name, strings.Join(parts, "; "))
	}
	l.add("People who gain a door or key: %d. Who lose one: %d.", access.Gaining, access.Losing)
}

func rightsOf(r admin.Rights) string {
	rights := phrases(slices.Clone(r.Doors))
	for _, key := range r.Keys {
		rights.add("key ", string(key))
	}
	for _, badge := range r.Badges {
		rights.add("badge ", string(badge))
	}
	return rights.String()
}

func (l *lines) questions(r source.Result) {
	for _, q := range r.Questions {
		l.add("question %s: %s", shellWord(q.ID), q.Note)
		for _, c := range q.Candidates {
			about := phrases{c.Name}
			about.add("", c.Email)
			about.add("in ", strings.Join(c.Groups, " and "))
			l.add("  %d: %s", c.ID, about.String())
		}
	}
	if len(r.Questions) > 0 {
		l.add("These are left out until you answer: keyward source answer %s QUESTION same|new|skip [ID]", shellWord(r.Source))
	}
}

// shellWord quotes text that is meant to be pasted into a shell.
func shellWord(text string) string {
	if strings.Trim(text, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789:@._-") == "" {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}
