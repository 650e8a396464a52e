package e2e

import (
	"crypto/rand"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/keyward-project/keyward/decision"
	protocol "github.com/keyward-project/keyward/firmware-protocol"
	"github.com/keyward-project/keyward/internal/device/keyfile"
	"github.com/keyward-project/keyward/internal/device/sim"
	"github.com/keyward-project/keyward/internal/device/sim/keywardsim"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/reader"
	"github.com/keyward-project/keyward/sync/event"
)

// The inputs of the lab's controller.
const (
	exitButton = iota + 1
	firePanel
	labInputs = firePanel
)

// The crowd is people with a card each, so that an event shows which tap caused it.
const (
	firstOfCrowd = decision.PersonID(1000)
	crowdSize    = 150
)

func cardOf(p decision.PersonID) decision.Badge {
	return decision.Badge(fmt.Sprintf("uid:C0%06X", int64(p)))
}

// campus is a school with a crowd, and with a lab whose controller speaks
// Keyward's own protocol and has an exit button and a fire input.
type campus struct {
	*school
	lab     *keywardsim.Controller
	labPort *sim.Port
	// visits counts the people of the crowd who have come, and told is the story so far.
	visits int
	told   []string
}

func newCampus(t *testing.T, database string) *campus {
	t.Helper()
	c := &campus{school: newSchool(t, database)}
	var policy strings.Builder
	policy.WriteString("doors: [{name: Lab, groups: [School]}]\npeople:\n")
	for p := firstOfCrowd; p < firstOfCrowd+crowdSize; p++ {
		fmt.Fprintf(&policy, "  - {id: %d, name: Person %[1]d, groups: [Staff], badges: [%q]}\n", p, cardOf(p))
	}
	c.office.write("crowd.yaml", policy.String())
	c.office.run("import", "crowd.yaml")

	o := keywardsim.Options{Format: reader.UID, Outputs: 1, Inputs: labInputs}
	rand.Read(o.Key[:])
	must.Do(t, keyfile.Write(filepath.Join(c.pi.dir, "lab.key"), o.Key[:]))
	c.lab, c.labPort = keywardsim.New(o), c.port("lab.tty")
	c.lab.AttachSerial(c.labPort)
	c.configure("")
	return c
}

// configure writes the gateway's file, with more lines for its section.
func (c *campus) configure(more string) {
	const lab = "    - {name: lab, driver: keyward, port: lab.tty, key_file: lab.key, format: uid, outputs: 1, inputs: 2}\n"
	c.pi.write("keyward.yaml", strings.Replace(c.gatewayConfig(), "  cabinets:\n", lab+"  cabinets:\n", 1)+
		"    - {name: Lab, reader: lab, lock: lab/1, exit_button: lab/1}\n  fire: [{input: lab/2, doors: [Lab]}]\n"+more)
}

func (c *campus) gatewayDir() string { return filepath.Join(c.pi.dir, "data", "gateway") }

// next returns someone who has not badged for a while.
func (c *campus) next() decision.PersonID {
	c.visits++
	return firstOfCrowd + decision.PersonID(c.visits%crowdSize)
}

// visit lets n people into the lab, and adds them to the story.
func (c *campus) visit(n int) {
	c.t.Helper()
	for range n {
		p := c.next()
		c.enter(c.lab, cardOf(p))
		c.tell("access.granted: person %d, Lab", p)
	}
}

// lendKey has Ada take the key.
func (c *campus) lendKey() {
	c.t.Helper()
	c.useCabinet(adasFob, c.cabinet.Take)
	c.tell("access.granted: person 1, K-101")
	c.tell("key.taken: person 1, K-101")
}

func (c *campus) tell(format string, args ...any) {
	c.told = append(c.told, fmt.Sprintf(format, args...))
}

// awaitSync waits for the server to have confirmed every event.
func (c *campus) awaitSync() {
	c.t.Helper()
	c.awaitMetric("keyward_server_connected", 1)
	c.awaitMetric("keyward_unsynced_events", 0)
}

// wantStory demands that Postgres comes to hold the story so far, and no more,
// in chains that verify.
func (c *campus) wantStory() {
	c.t.Helper()
	c.awaitStory(c.told)
	c.awaitSync()
	c.awaitStory(c.told)
	c.office.run("verify")
}

// alarms returns the types of the gateway's alarms that Postgres has, in order.
func (c *campus) alarms() (types []event.Type) {
	c.t.Helper()
	for _, e := range c.history() {
		if e.Alarm {
			types = append(types, e.Type)
		}
	}
	return types
}

// wantAlarms waits for these alarms, in any order, and demands that there is no other.
func (c *campus) wantAlarms(want ...event.Type) {
	c.t.Helper()
	var got []event.Type
	testenv.Eventually(c.t, fmt.Sprint("the alarms ", want), func() bool {
		got = c.alarms()
		return len(got) >= len(want)
	})
	if slices.Sort(got); !slices.Equal(got, slices.Sorted(slices.Values(want))) {
		c.t.Fatalf("the alarms are %v, want %v", got, want)
	}
}

// metric returns the sum of the gateway's series that start so, or -1 if there is none.
func (c *campus) metric(series string) float64 {
	_, metrics := get(c.t.Context(), c.gatewayAddr, "/metrics")
	sum := -1.0
	for line := range strings.Lines(metrics) {
		if strings.HasPrefix(line, series) {
			fields := strings.Fields(line)
			sum = max(sum, 0) + must.Get(strconv.ParseFloat(fields[len(fields)-1], 64))
		}
	}
	return sum
}

func (c *campus) awaitMetric(series string, want float64) {
	c.t.Helper()
	testenv.Eventually(c.t, fmt.Sprint(series, " to be ", want), func() bool { return c.metric(series) == want })
}

func online(device string) string { return fmt.Sprintf("keyward_device_online{device=%q", device) }

// awaitProblem waits for `keyward status` to say something.
func (m machine) awaitProblem(text string) {
	m.t.Helper()
	testenv.Eventually(m.t, fmt.Sprintf("`keyward status` to say %q", text), func() bool {
		p := m.start("status")
		return p.wait() != 0 && strings.Contains(p.stdout.String(), text)
	})
}

// size returns the number in an environment variable, which asks for a run too
// long for every commit, or else small.
func size(t *testing.T, variable string, small int) int {
	t.Helper()
	text := os.Getenv(variable)
	if text == "" {
		return small
	}
	n, err := strconv.Atoi(text)
	if err != nil || n < 1 {
		t.Fatalf("%s is %q, which is not a positive number", variable, text)
	}
	return n
}

// refuse shows the lab a blocked badge, and demands that the lock stays shut.
func (c *campus) refuse(badge decision.Badge) {
	c.t.Helper()
	if c.try(badge) {
		c.t.Fatalf("%s opened the lab", badge)
	}
	c.tell("access.denied: %s, Lab", badge)
}

// try shows the lab a badge, waits for the reader's light, and reports whether the lock moved.
func (c *campus) try(badge decision.Badge) (opened bool) {
	c.t.Helper()
	refusals := func() (n int) {
		for _, signal := range c.lab.Signals() {
			if signal == protocol.SignalDenied {
				n++
			}
		}
		return n
	}
	unlocks, refused := len(c.lab.Unlocks()), refusals()
	must.Do(c.t, c.lab.Tap(badge))
	testenv.Eventually(c.t, "an answer at the lab", func() bool { return len(c.lab.Unlocks()) > unlocks || refusals() > refused })
	return len(c.lab.Unlocks()) > unlocks
}

// sql is what the database's administrator does. It scans a result into row.
func (c *campus) sql(statement string, row ...any) {
	c.t.Helper()
	conn, err := pgx.Connect(c.t.Context(), c.database)
	must.Do(c.t, err)
	defer conn.Close(c.t.Context())
	if len(row) > 0 {
		err = conn.QueryRow(c.t.Context(), statement).Scan(row...)
	} else {
		_, err = conn.Exec(c.t.Context(), statement)
	}
	must.Do(c.t, err)
}

// fails runs a command that must end with a fault that says something.
func (m machine) fails(saying string, args ...string) {
	m.t.Helper()
	p := m.start(args...)
	if status := p.wait(); status == 0 || !strings.Contains(p.stdout.String()+p.stderr.String(), saying) {
		m.t.Fatalf("keyward %s: exit status %d, want a failure that says %q\n%s", strings.Join(args, " "), status, saying, &p.stdout)
	}
}
