package analysis

import (
	"bufio"
	"fmt"
	"io"
	"iter"
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/lookup"
)

// PrintImpacts writes who gains and who loses what. It shows at most limit
// people, or with zero all of them, and counts everyone.
func PrintImpacts(w io.Writer, before, after *decision.Engine, impacts iter.Seq2[PersonImpact, error], limit int) error {
	out := bufio.NewWriter(w)
	was, is := LocksOf(before), LocksOf(after)
	var people, gainers, losers int
	for impact, err := range impacts {
		if err != nil {
			return err
		}
		gains, losses := len(impact.Doors.Gained)+len(impact.Keys.Gained), len(impact.Doors.Lost)+len(impact.Keys.Lost)
		gainers, losers = gainers+min(gains, 1), losers+min(losses, 1)
		if people++; limit > 0 && people > limit {
			continue
		}
		fmt.Fprintf(out, "%s (person %d)\n", impact.Name, impact.Person)
		printItems(out, "gains", "door", doorNames(after, impact.Doors.Gained), limit)
		printItems(out, "gains", "key", impact.Keys.Gained, limit)
		printItems(out, "  which open", "door", doorNames(after, is.DoorsOf(impact.Keys.Gained...)), limit)
		printItems(out, "gains", "badge", impact.Badges.Gained, limit)
		printItems(out, "loses", "door", doorNames(before, impact.Doors.Lost), limit)
		printItems(out, "loses", "key", impact.Keys.Lost, limit)
		printItems(out, "  which open", "door", doorNames(before, was.DoorsOf(impact.Keys.Lost...)), limit)
		printItems(out, "loses", "badge", impact.Badges.Lost, limit)
		printStart(out, after, "gains", impact.GainsFrom)
		printStart(out, after, "losses", impact.LossesFrom)
	}
	if limit > 0 && people > limit {
		fmt.Fprintf(out, "and %d more (--all lists everyone)\n", people-limit)
	}
	printLockChanges(out, before, after, limit)
	if people == 0 {
		fmt.Fprintln(out, "Nobody gains or loses a door or a key.")
	} else {
		fmt.Fprintf(out, "Gaining a door or a key: %s. Losing one: %s.\n", counted(gainers, "person"), counted(losers, "person"))
	}
	return out.Flush()
}

func printLockChanges(w io.Writer, before, after *decision.Engine, limit int) {
	changes := LockChanges(before, after)
	for i, change := range changes {
		if limit > 0 && i == limit {
			fmt.Fprintf(w, "and %d more (--all lists every key)\n", len(changes)-limit)
			return
		}
		fmt.Fprintf(w, "Whoever has key %q\n", change.Key)
		printItems(w, "gains", "door", doorNames(after, change.Doors.Gained), limit)
		printItems(w, "loses", "door", doorNames(after, change.Doors.Lost), limit)
	}
}

func printStart(w io.Writer, e *decision.Engine, what string, from time.Time) {
	if !from.IsZero() {
		fmt.Fprintf(w, "  the %s begin at %s\n", what, lookup.FormatTime(e, from))
	}
}

func doorNames(e *decision.Engine, ids []decision.DoorID) []string {
	names := make([]string, len(ids))
	for i, id := range ids {
		door, _ := e.Door(id)
		names[i] = door.Name
	}
	return names
}

func printItems[T ~string](w io.Writer, verb, noun string, items []T, limit int) {
	const shortList = 5
	var shown []string
	for i, item := range items {
		if limit > 0 && i == shortList {
			shown = append(shown, "…")
			break
		}
		shown = append(shown, string(item))
	}
	if len(items) > 0 {
		fmt.Fprintf(w, "  %s %s: %s\n", verb, counted(len(items), noun), strings.Join(shown, ", "))
	}
}
