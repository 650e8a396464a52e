package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/sample"
	"github.com/keyward-project/keyward/internal/policy/transfer"
)

// largeSite is a server with a policy in which hardly two people are alike.
type largeSite struct {
	*headquarters
	server *process
	policy *decision.Engine
	// size describes the policy in a row's name.
	size string
}

// dryRun is a call of the API that is made with dry_run.
type dryRun struct{ method, path, body string }

func measurePreviews(r *run) {
	// Few groups make each of them large, and many groups make many rules.
	for i, groups := range sized(r, []int{150, 1500}, []int{40}) {
		s := newLargeSite(r, sample.Options{Seed: 1, People: sized(r, 100_000, 2000), Doors: sized(r, 10_000, 400), Groups: groups, Keys: 100, GroupsEach: 3})
		s.reportPreviews("One person's preview", 100*time.Millisecond, s.personEdits())
		s.reportPreviews("One group's preview", 2*time.Second, s.groupEdits())
		s.reportLint()
		if i == 0 {
			s.reportAbandoned()
		}
		s.server.stop()
	}
}

func newLargeSite(r *run, o sample.Options) largeSite {
	records, err := sample.Policy(o)
	r.must(err)
	campus := decision.Group{ID: decision.GroupID(len(records.DoorGroups) + 1), Name: "Campus"}
	for i, group := range records.DoorGroups {
		records.DoorGroups[i].Parent = cmp.Or(group.Parent, campus.ID)
	}
	records.DoorGroups = append(records.DoorGroups, campus)
	policy, err := decision.New(records)
	r.must(err)
	h := headquartersOn(r, "")
	r.must(transfer.Export(filepath.Join(h.dir, "tables"), policy))
	h.start("import", "tables").wait()
	size := fmt.Sprintf("%s people, %s doors, %s groups", count(o.People), count(o.Doors), count(o.Groups))
	s := largeSite{h, h.serve(), policy, size}
	// A server reads its policy once, and a request that comes before that waits for it.
	r.Logf("the first request took %s", short(timed(func() { h.call(http.MethodGet, "/api/doors/1", "") })))
	return s
}

// personEdits gives people a rule, moves them, and adds them.
func (s largeSite) personEdits() (edits []dryRun) {
	for i := 1; i <= 10; i++ {
		person := i * s.policy.Count(decision.KindPerson) / 11
		edits = append(edits,
			dryRun{http.MethodPost, "/api/rules", fmt.Sprintf(`{"effect": "allow", "user_id": %d, "dgroup_id": %d, "schedule_id": 1}`, person, i)},
			dryRun{http.MethodPatch, fmt.Sprint("/api/users/", person), fmt.Sprintf(`{"group_ids": [%d, %d, %d]}`, i, i+10, i+20)},
			dryRun{http.MethodPost, "/api/users", fmt.Sprintf(`{"name": "Newcomer", "group_ids": [%d, %d, %d]}`, i, i+10, i+20)},
		)
	}
	return edits
}

// groupEdits takes the three top groups with the most members. It allows each a
// building, allows and denies it the campus, deletes one of its rules, and moves it.
func (s largeSite) groupEdits() (edits []dryRun) {
	members := map[decision.GroupID]int{}
	for person := range s.policy.People() {
		for _, id := range person.Groups {
			for id != 0 {
				group, _ := s.policy.Group(decision.KindGroup, id)
				members[id]++
				id = group.Parent
			}
		}
	}
	groups := slices.SortedStableFunc(s.policy.Groups(decision.KindGroup), func(a, b decision.Group) int { return members[b.ID] - members[a.ID] })
	groups = slices.DeleteFunc(groups, func(g decision.Group) bool { return g.Parent != 0 })
	rules := slices.Collect(s.policy.Rules())
	campus, _ := s.policy.GroupNamed(decision.KindDoorGroup, "Campus")
	for i, group := range groups[:3] {
		own := rules[slices.IndexFunc(rules, func(r decision.Rule) bool { return r.Group == group.ID })]
		edits = append(edits,
			dryRun{http.MethodPost, "/api/rules", fmt.Sprintf(`{"effect": "allow", "group_id": %d, "dgroup_id": %d}`, group.ID, i+1)},
			dryRun{http.MethodPost, "/api/rules", fmt.Sprintf(`{"effect": "allow", "group_id": %d, "dgroup_id": %d}`, group.ID, campus.ID)},
			dryRun{http.MethodPost, "/api/rules", fmt.Sprintf(`{"effect": "deny", "group_id": %d, "dgroup_id": %d}`, group.ID, campus.ID)},
			dryRun{http.MethodDelete, fmt.Sprint("/api/rules/", own.ID), ""},
			dryRun{http.MethodPut, fmt.Sprint("/api/groups/", group.ID), fmt.Sprintf(`{"name": %q, "parent_id": %d}`, group.Name, groups[i+1].ID)},
		)
	}
	return edits
}

func (s largeSite) reportPreviews(what string, target time.Duration, edits []dryRun) {
	var all, cpu timings
	var most int
	for _, edit := range edits {
		var body []byte
		cpu = append(cpu, s.serverCPU(func() {
			all = append(all, timed(func() { body = s.call(edit.method, edit.path+"?dry_run=true", edit.body) }))
		}))
		var answer struct{ Preview struct{ Affected int } }
		s.r.must(json.Unmarshal(body, &answer))
		most = max(most, answer.Preview.Affected)
	}
	if most == 0 {
		s.r.Fatalf("%s: no edit affected anyone", what)
	}
	s.r.report(figure{
		measure: what + ": " + s.size,
		keyward: fmt.Sprintf("worst %s, median %s; at most %s of CPU, and %s affected", short(slices.Max(all)), short(all.median()), short(slices.Max(cpu)), count(most)),
		target:  "under " + short(target), met: slices.Max(all) < target,
	})
}

func (s largeSite) reportLint() {
	const target = 30 * time.Second
	var body []byte
	var took time.Duration
	cpu := s.serverCPU(func() { took = timed(func() { body = s.call(http.MethodGet, "/api/lint", "") }) })
	var findings []json.RawMessage
	s.r.must(json.Unmarshal(body, &findings))
	s.r.report(figure{
		measure: "Lint: " + s.size,
		keyward: fmt.Sprintf("%s; %s of CPU, and %s findings in %s rules", short(took), short(cpu), count(len(findings)), count(s.policy.Count(decision.KindRule))),
		target:  "under " + short(target), met: took < target,
	})
}

// reportAbandoned leaves in the middle of a preview that compares everyone at every door.
func (s largeSite) reportAbandoned() {
	r := s.r
	ctx, cancel := context.WithTimeout(r.Context(), sized(r, 500*time.Millisecond, time.Millisecond))
	defer cancel()
	const flat = `{"timezone": "UTC", "resolution": "flat", "key_limit": 0, "overdue_blocks": false, "lockdown_exempt_group_ids": []}`
	request, err := http.NewRequestWithContext(ctx, http.MethodPut, "http://"+s.addr+"/api/settings?dry_run=true", strings.NewReader(flat))
	r.must(err)
	request.Header.Set("Authorization", "Bearer "+s.token)
	request.Header.Set("Content-Type", "application/json")
	response, err := http.DefaultClient.Do(request)
	if err == nil {
		response.Body.Close()
		r.Fatalf("the preview ended before its client could leave: %s", response.Status)
	}
	if !errors.Is(err, context.DeadlineExceeded) {
		r.Fatal(err)
	}
	cpu := s.serverCPU(func() { time.Sleep(time.Second) })
	r.report(figure{measure: "The server's CPU in the second after the client of a long preview has left", keyward: short(cpu)})
}

// serverCPU returns the processor time that the server spends during work.
func (s largeSite) serverCPU(work func()) (spent time.Duration) {
	before := threadTimes(s.server.cmd.Process.Pid)
	work()
	for thread, total := range threadTimes(s.server.cmd.Process.Pid) {
		spent += total - before[thread]
	}
	return spent
}
