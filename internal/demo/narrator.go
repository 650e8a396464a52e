package demo

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/sync/event"
)

// narrator prints the story, and under it what the gateway really recorded.
type narrator struct {
	mu     sync.Mutex // guards the fields below
	out    io.Writer
	policy func() *decision.Engine
	// quiet hides the events before and after the story.
	quiet bool
	// unclaimed are the events that the story has not waited for.
	unclaimed []event.Event
	recorded  int64
}

const maxUnclaimed = 200

func newNarrator(out io.Writer) *narrator { return &narrator{out: out, quiet: true} }

// open ends the quiet. policy is for looking up people's names.
func (n *narrator) open(policy func() *decision.Engine) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.policy, n.quiet = policy, false
}

// mute hides the events of the shutdown.
func (n *narrator) mute() {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.quiet = true
}

func (n *narrator) say(text string) {
	n.mu.Lock()
	defer n.mu.Unlock()
	fmt.Fprintf(n.out, "\n%s\n", text)
}

func (n *narrator) tell(e event.Event) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.recorded++
	n.unclaimed = append(n.unclaimed[max(0, len(n.unclaimed)-maxUnclaimed):], e)
	if n.quiet {
		return
	}
	var subject []string
	if person, ok := n.policy().Person(e.Person); ok {
		subject = append(subject, person.Name)
	}
	for _, part := range []string{string(e.Badge), string(e.Key), cmp.Or(e.Door, e.Cabinet, e.Device)} {
		if part != "" {
			subject = append(subject, part)
		}
	}
	_, why := message.Reader{Policy: n.policy()}.Read(e.Message, e.Reason)
	line := fmt.Sprintf("  %s  %-17s %s: %s", e.Time.Local().Format("15:04:05"), e.Type, cmp.Or(strings.Join(subject, ", "), "gateway"), why)
	if e.Alarm {
		line += "  [ALARM]"
	}
	fmt.Fprintln(n.out, line)
}

// claim reports whether an event of this type has been recorded, and takes it.
func (n *narrator) claim(t event.Type) bool {
	n.mu.Lock()
	defer n.mu.Unlock()
	i := slices.IndexFunc(n.unclaimed, func(e event.Event) bool { return e.Type == t })
	if i >= 0 {
		n.unclaimed = slices.Delete(n.unclaimed, i, i+1)
	}
	return i >= 0
}

func (n *narrator) count() int64 {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.recorded
}
