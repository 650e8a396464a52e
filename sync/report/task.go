package report

import (
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
)

// TaskKind is what a [Task] asks for.
type TaskKind string

// The kinds of task.
const (
	// ListAdapters gives Adapters.
	ListAdapters TaskKind = "adapters"
	// FindDevices gives Searches, of Port or else of every serial adapter that is free.
	FindDevices TaskKind = "find"
	// PairReader gives the OSDP reader Device a key, which stays on the gateway.
	PairReader TaskKind = "pair"
	// WatchDevices gives the Readings of Device, or else of all devices, until it is stopped.
	WatchDevices TaskKind = "watch"
	// ReadLog gives Log.
	ReadLog TaskKind = "log"
	// CollectSupport gives Adapters, Log, System, Status, Hardware and Metrics.
	CollectSupport TaskKind = "support"
)

// Task is an installer's request to a running gateway. Unlike a [Command] it moves
// no lock, runs beside the gateway's other work, and is answered with a
// [TaskResult] that is no part of the history. It is started soon or never.
type Task struct {
	ID   string   `json:"id"`
	Kind TaskKind `json:"kind"`
	By   string   `json:"by,omitempty"`

	// Driver and Baud narrow a search of Port, and LastAddress replaces its highest address.
	Port        string `json:"port,omitempty"`
	Driver      string `json:"driver,omitempty"`
	Baud        int    `json:"baud,omitempty"`
	LastAddress int    `json:"last_address,omitempty"`

	Device string `json:"device,omitempty"`
	// Replace pairs a reader although it has a key already.
	Replace bool `json:"replace,omitempty"`
	// Badges lets readings hold card numbers.
	Badges bool `json:"badges,omitempty"`
}

// TaskResult is all that a task has come to so far. Each replaces the one before.
type TaskResult struct {
	Done bool `json:"done,omitempty"`
	// Failure says why a task that is done did not work.
	Failure *reason.Message `json:"failure,omitempty"`

	Adapters []Adapter `json:"adapters,omitempty"`
	Searches []Search  `json:"searches,omitempty"`
	// Paired describes the reader and where its key is.
	Paired string `json:"paired,omitempty"`
	// Readings and Log are the latest ones, oldest first.
	Readings []Reading `json:"readings,omitempty"`
	Log      []string  `json:"log,omitempty"`
	// The rest is text without secrets. System describes the machine and the program, Status is
	// JSON, Hardware is YAML, and Metrics is in Prometheus's format.
	System   string `json:"system,omitempty"`
	Status   string `json:"status,omitempty"`
	Hardware string `json:"hardware,omitempty"`
	Metrics  string `json:"metrics,omitempty"`
}

// AdapterKind says which drivers can use an [Adapter].
type AdapterKind string

// The kinds of adapter.
const (
	SerialAdapter   AdapterKind = "serial"
	GPIOAdapter     AdapterKind = "gpio"
	KeyboardAdapter AdapterKind = "keyboard"
)

// Adapter is a device node through which a gateway can reach hardware.
type Adapter struct {
	Kind AdapterKind `json:"kind"`
	// Path is its most stable name, and Node is where that leads now.
	Path string `json:"path"`
	Node string `json:"node"`
	// UsedBy names the configured devices on it. It is not known for a GPIO chip.
	UsedBy []string `json:"used_by,omitempty"`
}

// Searchable reports whether the adapter is a serial port without devices.
func (a Adapter) Searchable() bool { return a.Kind == SerialAdapter && len(a.UsedBy) == 0 }

// Search is the search of one serial port.
type Search struct {
	Port  string        `json:"port"`
	Found []FoundDevice `json:"found,omitempty"`
	// Step is zero before the search begins, and once it is done.
	Step SearchStep `json:"step,omitzero"`
	Done bool       `json:"done,omitempty"`
	// Failure says why the port could not be searched to the end.
	Failure *reason.Message `json:"failure,omitempty"`
}

// SearchStep is what a search is doing: listening for a card, or asking for a driver's devices.
type SearchStep struct {
	Listening bool   `json:"listening,omitempty"`
	Driver    string `json:"driver,omitempty"`
	Baud      int    `json:"baud"`
}

// FoundDevice is a device that has answered, with the settings that this has shown.
type FoundDevice struct {
	// Name is a suggestion.
	Name   string `json:"name"`
	Driver string `json:"driver"`
	Port   string `json:"port"`
	Baud   int    `json:"baud"`
	// Address is nil for a device that has the port to itself.
	Address *int `json:"address,omitempty"`
}

// Reading is something that a device has sensed.
type Reading struct {
	// Number counts the readings of a task, from 1.
	Number  int             `json:"number"`
	Time    time.Time       `json:"time"`
	Device  string          `json:"device"`
	Message *reason.Message `json:"message"`
	// Badge is set if Message holds a card's number.
	Badge decision.Badge `json:"badge,omitempty"`
}

// WithoutBadge returns the reading for someone who may not see card numbers.
func (r Reading) WithoutBadge() Reading {
	if r.Badge != "" {
		r.Badge, r.Message = "", reason.New("reading_badge_hidden")
	}
	return r
}
