package gateway

import (
	"maps"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/custody"
	"github.com/keyward-project/keyward/reader"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/report"
)

const (
	// commandsKey holds the ids of answered commands, each with its place in
	// the order of answering.
	commandsKey stateKey[int64] = "command/"
	// rememberCommands is far more than a server leaves unanswered at once.
	rememberCommands = 4096
)

// execute answers a command from the server, at most once: its id reaches the
// disk together with the answer, before any lock moves.
func (t *turn) execute(c report.Command) {
	if _, answered := t.commands[c.ID]; answered {
		return
	}
	t.remember(c.ID)
	t.cause = event.Event{Request: c.ID, By: c.By, Personal: event.Personal{Comment: c.Comment}}

	if !c.Deadline.IsZero() && c.Deadline.Before(t.deadline) {
		t.deadline = c.Deadline
	}
	switch unfit := t.cannotGrant(); {
	case !time.Now().Before(t.deadline):
		t.answer(c, reader.NewRefusal("expired", reason.New("command_expired")))
	case unfit != (reader.Refusal{}):
		t.answer(c, unfit)
	case c.Action == report.Unlock:
		t.remoteUnlock(c)
	case c.Action.Badgeless():
		t.executeBadgeless(c)
	default:
		t.stepCabinets(custody.Command(c))
	}
}

func (t *turn) remoteUnlock(c report.Command) {
	name, found := t.commandedDoor(c)
	if !found {
		t.answer(c, reader.NewRefusal("unknown_door", reason.New("door_not_on_gateway", reason.Door("door", c.DoorID, c.Door))))
		return
	}
	c.Door, c.DoorID = t.doorName(name), t.doorID(name)
	result, refusal := t.doors.RemoteUnlock(t.engine, t.now, name, c.Override)
	t.answer(c, refusal)
	t.applyDoors(result)
}

func (t *turn) answer(c report.Command, refusal reader.Refusal) {
	e := event.Event{Type: event.RequestRefused, Door: c.Door, DoorID: c.DoorID, Key: c.Key, Person: c.Person, Code: refusal.Code, Message: refusal.Message}
	if refusal == (reader.Refusal{}) {
		e.Type, e.Code, e.Message = event.RequestAccepted, string(c.Action), reason.New("unlock_accepted")
		if c.Action == report.Open {
			e.Message = reason.New("accepted_to_open")
		}
	}
	t.record(e)
}

func (t *turn) remember(id string) {
	var place int64
	if len(t.commands) > 0 {
		place = slices.Max(slices.Collect(maps.Values(t.commands))) + 1
	}
	t.commands[id] = place
	commandsKey.put(t, id, place)
	for old, at := range t.commands {
		if at <= place-rememberCommands {
			delete(t.commands, old)
			commandsKey.remove(t, old)
		}
	}
}
