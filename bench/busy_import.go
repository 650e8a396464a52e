package main

import (
	"context"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/keyward-project/keyward/decision"
)

// frontDesk is what the urgent acts work on. Its ids lie beyond any sample's.
const frontDesk = `
door_groups: [{id: 900000, name: Vault}]
key_groups: [{id: 900000, name: Desk}]
keys: [{id: DESK, groups: [Desk]}]
people: [{id: 900000, name: Borrower}]
rules: [{id: 900000, effect: allow, person: 900000, key_group: Desk}]
`

const (
	deskPassword = "a password for the benchmark"
	// urgentPause is the time between one act's end and the next of its kind.
	urgentPause = 200 * time.Millisecond
)

func measureBusyImport(r *run) {
	cluster := durablePostgres(r)
	for _, way := range []string{"the command", "the API"} {
		reportBusyImport(r, headquartersOn(r, ""), "SQLite", way)
		reportBusyImport(r, newHeadquarters(r, cluster), "Postgres", way)
	}
}

func reportBusyImport(r *run, h *headquarters, database, way string) {
	const target = time.Second
	people := sized(r, 200_000, 5000)
	// Another seed gives the same people other groups, so the import changes those who are disabled meanwhile.
	h.start("generate", "before.zip", "--people", strconv.Itoa(people/20), "--seed", "2").wait()
	h.start("generate", "after.zip", "--people", strconv.Itoa(people)).wait()
	h.write("desk.yaml", frontDesk)
	h.start("import", "before.zip").wait()
	h.start("import", "desk.yaml").wait()
	defer h.serve().stop()
	h.call(http.MethodPut, "/api/users/900000/login", fmt.Sprintf(`{"username": "borrower", "password": %q, "roles": ["user"]}`, deskPassword))
	g := h.outpost("gateway")
	defer g.connect()()

	desk := &urgentActs{h: h, g: g, before: g.awaitPolicy()}
	acts := desk.all()
	ctx, stop := context.WithCancel(r.Context())
	defer stop()
	var acting sync.WaitGroup
	for _, act := range acts {
		acting.Go(func() { act.repeat(ctx) })
	}
	took := timed(func() { h.importFile("after.zip", way == "the API") })
	stop()
	acting.Wait()
	desk.checkOutcome(people)

	var worst []string
	met := true
	for _, act := range acts[:len(acts)-1] {
		worst, met = append(worst, act.name+" "+short(slices.Max(act.took))), met && slices.Max(act.took) < target
	}
	during, delivery := fmt.Sprintf("During an import of %s people into %s by %s", count(people), database, way), acts[len(acts)-1].took
	r.report(figure{
		measure: during, keyward: "worst: " + strings.Join(worst, ", "), baseline: "the import takes " + short(took),
		target: "each under " + short(target), met: met,
	})
	r.report(figure{
		measure: during + ": a block until the gateway has it",
		keyward: fmt.Sprintf("median %s, worst %s", short(delivery.median()), short(slices.Max(delivery))),
	})
}

func (h *headquarters) importFile(name string, byAPI bool) {
	if !byAPI {
		h.start("import", name).wait()
		return
	}
	file, err := os.ReadFile(filepath.Join(h.dir, name))
	h.r.must(err)
	h.post("/api/import?name="+name, string(file))
}

// urgentAct is something that must not wait for an import.
type urgentAct struct {
	name string
	// do makes the act's nth round, and returns how long it took.
	do   func(n int) time.Duration
	took timings
}

func (a *urgentAct) repeat(ctx context.Context) {
	for n := 0; n == 0 || ctx.Err() == nil; n++ {
		a.took = append(a.took, a.do(n))
		time.Sleep(urgentPause)
	}
}

type urgentActs struct {
	h      *headquarters
	g      *outpost
	before *decision.Engine

	disabled []decision.PersonID
	blocked  []decision.Badge
}

// all ends with the one act that includes the way to the gateway.
func (u *urgentActs) all() []*urgentAct {
	post := func(path, body string) time.Duration { return timed(func() { u.h.post(path, body) }) }
	return []*urgentAct{
		{name: "block", do: u.block},
		{name: "disable", do: u.disable},
		{name: "lockdown", do: func(int) time.Duration {
			return max(post("/api/lockdowns", `{"dgroup_id": 900000}`), post("/api/lockdowns/900000/lift", `{}`))
		}},
		{name: "sign-in", do: func(int) time.Duration {
			return post("/api/login", fmt.Sprintf(`{"username": "borrower", "password": %q}`, deskPassword))
		}},
		{name: "desk loan", do: func(int) time.Duration {
			return max(post("/api/keys/DESK/check-out", `{"user_id": 900000}`), post("/api/keys/DESK/check-in", `{}`))
		}},
		{name: "delivery", do: u.blockAtGateway},
	}
}

func (u *urgentActs) block(n int) time.Duration {
	badge := decision.Badge(fmt.Sprintf("uid:0A%06X", n))
	u.blocked = append(u.blocked, badge)
	return timed(func() { u.h.block(badge) })
}

func (u *urgentActs) blockAtGateway(n int) time.Duration {
	badge := decision.Badge(fmt.Sprintf("uid:0B%06X", n))
	return timed(func() {
		u.h.block(badge)
		u.g.await(func(policy *decision.Engine) bool { return isBlocked(policy, badge) })
	})
}

func isBlocked(policy *decision.Engine, badge decision.Badge) bool {
	_, blocked := policy.Block(badge)
	return blocked
}

func (u *urgentActs) disable(n int) time.Duration {
	if n == 0 {
		// The file rightly enables whoever is disabled before the import has started.
		time.Sleep(time.Second)
	}
	id := decision.PersonID(1 + n%(u.before.Count(decision.KindPerson)-1))
	if person, _ := u.before.Person(id); !person.Disabled {
		u.disabled = append(u.disabled, id)
	}
	return timed(func() { u.h.call(http.MethodPatch, fmt.Sprint("/api/users/", id), `{"disabled": true}`) })
}

// checkOutcome fails the row unless the gateway has the whole import, and all
// that was done meanwhile.
func (u *urgentActs) checkOutcome(people int) {
	const last = "uid:0C000000"
	u.h.block(last)
	policy, r := u.g.await(func(policy *decision.Engine) bool { return isBlocked(policy, last) }), u.h.r
	if got := policy.Count(decision.KindPerson) - 1; got != people {
		r.Fatalf("the gateway has %d of %d people", got, people)
	}
	for _, id := range u.disabled {
		if person, _ := policy.Person(id); !person.Disabled {
			r.Fatalf("the import has enabled person %d again", id)
		}
	}
	for _, badge := range u.blocked {
		if !isBlocked(policy.Engine, badge) {
			r.Fatalf("the import has lifted the block of %s", badge)
		}
	}
	u.h.start("verify").wait()
}
