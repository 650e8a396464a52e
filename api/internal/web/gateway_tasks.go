package web

import (
	"io"
	"slices"
	"strconv"
	"time"

	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/task"
	"github.com/keyward-project/keyward/sync/report"
)

const (
	gatewayTaskPath = "/settings/gateway/task"
	deviceFormPath  = wiringPath + "device"
	// taskTick is short because a task's results are no events, which would wake the page.
	taskTick = 200 * time.Millisecond
)

func (a *app) gatewayTaskRoutes() []route {
	installs := access{allows: task.Allowed}
	return []route{
		{"GET /settings/gateway/adapters", installs, a.gatewayAdapters},
		{"GET /settings/gateway/pair", installs, a.pairForm},
		{"GET /settings/gateway/log", installs, a.recentLog},
		{"GET /settings/gateway/support", installs, a.supportBundle},
		{"GET " + gatewayTaskPath, installs, a.gatewayTask},
		{"POST " + gatewayTaskPath, installs, a.startGatewayTask},
		{"POST " + gatewayTaskPath + "/stop", installs, func(c *call) (reply, error) { return redirect{}, a.Tasks.Stop(c.ctx, c.who, c.text("id")) }},
	}
}

// askedPage is a gateway, and its answer to a task.
type askedPage struct {
	store.Gateway
	report.TaskResult
}

func (a *app) askGateway(c *call, kind report.TaskKind) (p askedPage, err error) {
	if p.TaskResult, err = a.Tasks.Do(c.ctx, c.who, c.text("name"), report.Task{Kind: kind}); err == nil {
		p.Gateway, err = a.Tasks.Gateway(c.ctx, c.who, c.text("name"))
	}
	return p, err
}

func (a *app) gatewayAdapters(c *call) (reply, error) {
	p, err := a.askGateway(c, report.ListAdapters)
	return page{"gateway-adapters", p}, err
}

// HasFreePort reports whether a search without a port would have any to search.
func (p askedPage) HasFreePort() bool {
	return slices.ContainsFunc(p.Adapters, report.Adapter.Searchable)
}

// AddLink leads to the form for a new device on an adapter that cannot be searched.
func (p askedPage) AddLink(a report.Adapter) string {
	if a.Kind == report.GPIOAdapter {
		return link(deviceFormPath, "name", p.Name, "driver", "gpio", "chip", a.Node)
	}
	return link(deviceFormPath, "name", p.Name, "driver", "keyboard", "port", a.Path)
}

func (a *app) recentLog(c *call) (reply, error) {
	p, err := a.askGateway(c, report.ReadLog)
	slices.Reverse(p.Log)
	return page{"gateway-log", p}, err
}

func (a *app) supportBundle(c *call) (reply, error) {
	return download{task.BundleName(c.now), task.BundleType, func(w io.Writer) error {
		return a.Tasks.WriteBundle(c.ctx, c.who, c.text("name"), w)
	}}, nil
}

func (a *app) pairForm(c *call) (reply, error) {
	g, err := a.Tasks.Gateway(c.ctx, c.who, c.text("name"))
	return page{"gateway-pair", g}, err
}

func (a *app) startGatewayTask(c *call) (reply, error) {
	order := report.Task{
		Kind: report.TaskKind(c.text("kind")), Device: c.text("device"), Replace: c.checked("replace"),
		Port: c.text("port"), Baud: number[int](c, "baud"), LastAddress: number[int](c, "last_address"),
	}
	if c.err != nil {
		return nil, c.err
	}
	t, err := a.Tasks.Start(c.ctx, c.who, c.text("name"), order)
	return redirect{path: link(gatewayTaskPath, "id", t.ID)}, err
}

type taskPage struct {
	task.Task
	reader message.Reader
}

func (a *app) gatewayTask(c *call) (reply, error) {
	t, err := a.Tasks.Task(c.ctx, c.who, c.text("id"))
	if t.State.Active() {
		c.tick = taskTick
	}
	slices.Reverse(t.Result.Readings)
	return page{"gateway-task", taskPage{t, message.Reader{Locale: c.Locale}}}, err
}

// Say words a message from the gateway.
func (p taskPage) Say(m *reason.Message) string { return p.reader.Say(m) }

// AddLink leads to the form for a new device, filled in with what a search has found.
func (p taskPage) AddLink(d report.FoundDevice) string {
	pairs := []any{"name", p.Gateway, "driver", d.Driver, "port", d.Port, "baud", d.Baud}
	if d.Address != nil {
		pairs = append(pairs, "address", strconv.Itoa(*d.Address))
	}
	return link(deviceFormPath, pairs...)
}
