package cabinet

import (
	"encoding/json"
	"fmt"
	"strconv"
	"strings"

	"github.com/keyward-project/keyward/decision"
)

// StatePrefix starts the name of every entry of a machine's stored state.
const StatePrefix = "cabinet/"

const (
	stateVersion = 1

	rootEntry  = StatePrefix + "root"
	keyPrefix  = StatePrefix + "key/"
	slotPrefix = StatePrefix + "slot/"
)

// storedRoot is first written with the first holdings from the server, ahead of
// any other entry.
type storedRoot struct {
	Version  int       `json:"version"`
	Requests []request `json:"requests,omitempty"`
}

type storedKey struct {
	Holding decision.Holding `json:"holding"`
	Own     *ownKey          `json:"own,omitempty"`
}

func slotEntry(c *cabinet, sl *slot) string {
	return slotPrefix + strconv.Itoa(sl.number) + "/" + c.Name
}

// touch marks a key's entry as changed.
func (s *step) touch(id decision.KeyID) { s.changedKeys = append(s.changedKeys, id) }

// save puts what the step changed into its result.
func (s *step) save() {
	if s.changedRoot {
		s.store(rootEntry, storedRoot{Version: stateVersion, Requests: s.requests})
	}
	for _, id := range s.changedKeys {
		if _, ok := s.holdings[id]; ok || s.own[id] != nil {
			s.store(keyPrefix+string(id), storedKey{Holding: s.holdings.Of(id), Own: s.own[id]})
		} else {
			s.store(keyPrefix+string(id), nil)
		}
	}
	for _, c := range s.cabinets {
		for _, sl := range c.slots {
			if sl.slotState != sl.stored {
				sl.stored = sl.slotState
				s.store(slotEntry(c, sl), sl.slotState)
			}
		}
	}
}

// store encodes one entry, or deletes it if value is nil.
func (s *step) store(name string, value any) {
	if s.result.State == nil {
		s.result.State = map[string][]byte{}
	}
	s.result.State[name] = nil
	if value != nil {
		// Only a year past 9999 can fail to encode, and stamp yields none.
		s.result.State[name], _ = json.Marshal(value)
	}
}

func (m *Machine) restore(stored map[string][]byte) error {
	if stored[rootEntry] == nil {
		return nil
	}
	var root storedRoot
	if err := decode(stored, rootEntry, &root); err != nil {
		return err
	}
	if root.Version != stateVersion {
		return fmt.Errorf("the stored state of the cabinets has version %d, and this Keyward reads version %d: update Keyward", root.Version, stateVersion)
	}
	m.synced, m.requests = true, root.Requests
	for name := range stored {
		if !strings.HasPrefix(name, keyPrefix) || stored[name] == nil {
			continue
		}
		var entry storedKey
		if err := decode(stored, name, &entry); err != nil {
			return err
		}
		id := entry.Holding.Key
		m.holdings[id] = entry.Holding
		if entry.Own != nil {
			entry.Own.id = id
			m.own[id] = entry.Own
		}
	}
	for _, c := range m.cabinets {
		if err := m.restoreSlots(c, stored); err != nil {
			return err
		}
	}
	m.index()
	return nil
}

func (m *Machine) restoreSlots(c *cabinet, stored map[string][]byte) error {
	for _, sl := range c.slots {
		if name := slotEntry(c, sl); stored[name] != nil {
			if err := decode(stored, name, &sl.stored); err != nil {
				return err
			}
		}
		sl.slotState = sl.stored
		// The cabinet may have been out of the configuration for a while.
		if k := m.own[sl.Release.Key]; k == nil || k.Cabinet != c.Name {
			sl.Release = release{}
		}
	}
	// Or it may have lost the slot where a tagged key was.
	for _, k := range m.own {
		if k.Cabinet == c.Name && m.slotOf(c, k) == nil {
			k.Compared = false
		}
	}
	return nil
}

func decode[T any](stored map[string][]byte, name string, into *T) error {
	if err := json.Unmarshal(stored[name], into); err != nil {
		return fmt.Errorf("stored entry %q is damaged: %w (move the gateway's data folder aside, and it takes the holders from the server)", name, err)
	}
	return nil
}
