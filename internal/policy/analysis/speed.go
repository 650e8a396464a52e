package analysis

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
)

// Speed is how fast one core answers from a policy.
type Speed struct {
	People int `json:"people"`
	Doors  int `json:"doors"`
	Rules  int `json:"rules"`
	// Check is one random person at one random door, by their badge if they have one.
	Check Timing `json:"check"`
	// DoorList is all the doors of one random person.
	DoorList Timing `json:"door_list"`
}

// Timing is the speed of one operation. The percentiles come from timing single
// operations, so each includes one reading of the clock. The rate does not.
type Timing struct {
	PerSecond int64         `json:"per_second"`
	P50       time.Duration `json:"p50_ns"`
	P90       time.Duration `json:"p90_ns"`
	P99       time.Duration `json:"p99_ns"`
	P999      time.Duration `json:"p999_ns"`
}

// question is one check to time.
type question struct {
	person decision.PersonID
	badge  decision.Badge
	door   decision.DoorID
}

// Measure times the engine for about the given duration.
func Measure(ctx context.Context, e *decision.Engine, at decision.Moment, duration time.Duration) (Speed, error) {
	s := Speed{People: e.Count(decision.KindPerson), Doors: e.Count(decision.KindDoor), Rules: e.Count(decision.KindRule)}
	switch {
	case duration <= 0:
		return s, errors.New("the duration must be more than nothing (write it like 2s)")
	case s.People == 0 || s.Doors == 0:
		return s, errors.New("the policy needs a person and a door to measure (import one, or a sample from keyward generate)")
	}
	questions := randomQuestions(e)
	s.Check = timeOperation(ctx, duration/2, questions, func(q question) {
		if q.badge != "" {
			e.CheckBadge(q.badge, q.door, at)
		} else {
			e.CheckDoor(q.person, q.door, at)
		}
	})
	var doors []decision.DoorID
	s.DoorList = timeOperation(ctx, duration/2, questions, func(q question) { doors = e.AppendDoors(doors[:0], q.person, at) })
	return s, ctx.Err()
}

// randomQuestions asks about everyone, so that a large policy does not seem to
// fit the processor's cache.
func randomQuestions(e *decision.Engine) []question {
	const fewest = 1 << 16
	random, doors := rand.New(rand.NewPCG(1, 0)), slices.Collect(e.Doors())
	var questions []question
	for len(questions) < fewest {
		for person := range e.People() {
			q := question{person: person.ID, door: doors[random.IntN(len(doors))].ID}
			if len(person.Badges) > 0 {
				// A copy, as a reader would deliver it.
				q.badge = decision.Badge([]byte(person.Badges[0]))
			}
			questions = append(questions, q)
		}
	}
	random.Shuffle(len(questions), func(i, j int) { questions[i], questions[j] = questions[j], questions[i] })
	return questions
}

// timeOperation alternates between a batch, for the rate, and single
// operations, for the percentiles.
func timeOperation(ctx context.Context, duration time.Duration, questions []question, ask func(question)) Timing {
	const batch, singles, maxSamples = 256, 32, 1 << 20
	asked := 0
	next := func() question {
		asked++
		return questions[asked%len(questions)]
	}
	var samples []time.Duration
	var batched int
	var busy time.Duration
	for start := time.Now(); batched == 0 || time.Since(start) < duration && ctx.Err() == nil; batched += batch {
		before := time.Since(start)
		for range batch {
			ask(next())
		}
		busy += time.Since(start) - before
		for range min(singles, maxSamples-len(samples)) {
			q, before := next(), time.Since(start)
			ask(q)
			samples = append(samples, time.Since(start)-before)
		}
	}
	slices.Sort(samples)
	permille := func(n int) time.Duration { return samples[len(samples)*n/1000] }
	return Timing{int64(float64(batched) / max(busy, 1).Seconds()), permille(500), permille(900), permille(990), permille(999)}
}

// Print writes the size of the policy and a table of the timings.
func (s Speed) Print(w io.Writer) error {
	const layout = "%-10s %12v %10v %10v %10v %10v\n"
	row := func(name string, t Timing) string {
		return fmt.Sprintf(layout, name, t.PerSecond, t.P50, t.P90, t.P99, t.P999)
	}
	_, err := fmt.Fprintf(w, "%s, %s, %s, on one core\n%s%s%s", counted(s.People, "person"), counted(s.Doors, "door"), counted(s.Rules, "rule"),
		fmt.Sprintf(layout, "", "a second", "median", "p90", "p99", "p99.9"), row("checks", s.Check), row("door lists", s.DoorList))
	return err
}
