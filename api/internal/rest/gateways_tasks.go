package rest

import (
	"context"
	"time"

	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/task"
	"github.com/keyward-project/keyward/sync/report"
)

// taskOrder is what a client may choose of a [report.Task].
type taskOrder struct {
	Kind        report.TaskKind `json:"kind" enum:"adapters,find,pair,watch,log"`
	Port        string          `json:"port,omitempty" doc:"For find. Without it, every free serial adapter is searched."`
	Driver      string          `json:"driver,omitempty" doc:"For find: look only for this driver's devices."`
	Baud        int             `json:"baud,omitempty" doc:"For find: this speed, in place of each kind of device's usual one."`
	LastAddress int             `json:"last_address,omitempty" doc:"For find: the highest address to try, in place of 15."`
	Device      string          `json:"device,omitempty" doc:"The reader to pair, or the one device to watch."`
	Replace     bool            `json:"replace,omitempty" doc:"For pair: go on although the reader has a key already."`
}

func (r *router) taskRoutes() {
	type starting struct {
		ByName
		Body taskOrder
	}
	installs := can(authz.Change, authz.Hardware)
	serve(r, route{"POST /api/gateways/{name}/tasks", "Have a gateway list adapters, find or watch devices, pair a reader, or give its log", installs},
		func(ctx context.Context, who authz.Principal, in *starting) (task.Task, error) {
			o := in.Body
			return r.Tasks.Start(ctx, who, in.Name, report.Task{
				Kind: o.Kind, Port: o.Port, Driver: o.Driver, Baud: o.Baud, LastAddress: o.LastAddress, Device: o.Device, Replace: o.Replace,
			})
		}, created)
	serve(r, route{"GET /api/gateway-tasks/{id}", "A gateway's task, with its result so far", installs},
		func(ctx context.Context, who authz.Principal, in *byID[string]) (task.Task, error) {
			return r.Tasks.Task(ctx, who, in.ID)
		})
	serveAction(r, route{"DELETE /api/gateway-tasks/{id}", "Stop a gateway's task", installs}, "Task stopped.",
		func(ctx context.Context, who authz.Principal, in *byID[string]) error {
			return r.Tasks.Stop(ctx, who, in.ID)
		})
	serveRaw(r, route{"GET /api/gateways/{name}/support", "A gateway's support bundle, without secrets", installs}, []string{task.BundleType},
		func(ctx context.Context, who authz.Principal, in *ByName, out *stream) error {
			return r.Tasks.WriteBundle(ctx, who, in.Name, out.download(task.BundleType, task.BundleName(time.Now().UTC())))
		})
}
