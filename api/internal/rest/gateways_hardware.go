package rest

import (
	"context"

	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/etag"
)

type gatewayHardware struct {
	admin.Hardware
	YAML     string `json:"yaml" doc:"The latest version, with the names that its records have now."`
	CopyYAML string `json:"copy_yaml,omitempty" doc:"What the gateway ran without the server having set it, less the secrets."`
}

func gatewayHardwareOf(h admin.Hardware, err error) (gatewayHardware, error) {
	if err != nil {
		return gatewayHardware{}, err
	}
	shown := gatewayHardware{Hardware: h, YAML: h.Set.YAML()}
	if h.Copy != nil {
		shown.CopyYAML = h.Copy.YAML()
	}
	return shown, nil
}

type gatewayHardwareVersion struct {
	admin.HardwareVersion
	YAML string `json:"yaml"`
}

// newHardware may be a whole answer of GET, sent back changed.
type newHardware struct {
	_    struct{} `additionalProperties:"true"`
	YAML string   `json:"yaml" doc:"A file as for keyward gateways configure, of at most 256 KiB."`
}

type hardwareRollback struct {
	Number int64 `json:"number,omitempty" minimum:"0" doc:"The version to go back to. By default, the last before the latest that the gateway took."`
}

type gatewayReplacement struct {
	Token    string          `json:"token"`
	Adopted  bool            `json:"adopted,omitempty" doc:"The copy of the old gateway's file has been adopted for the new one."`
	Hardware gatewayHardware `json:"hardware" doc:"Each of its secrets must be restored, or made anew."`
}

// acceptanceOfAll repeats the version of the reviews, which may be sent back whole.
type acceptanceOfAll struct {
	_       struct{} `additionalProperties:"true"`
	Version etag.Tag `json:"version"`
}

func (r *router) hardwareRoutes() {
	type changing struct {
		ByName
		Conditional
	}
	type setting struct {
		ByName
		Conditional
		Body newHardware
	}
	type rollingBack struct {
		ByName
		Conditional
		Body *hardwareRollback
	}
	view, change := can(authz.View, authz.Hardware), can(authz.Change, authz.Hardware)
	serveRecord(r, route{"GET /api/gateways/{name}/hardware", "A gateway's devices and wiring, and what it has made of them", view},
		func(ctx context.Context, who authz.Principal, in *ByName) (gatewayHardware, etag.Tag, error) {
			h, err := gatewayHardwareOf(r.Admin.Hardware(ctx, who, in.Name))
			return h, h.Version, err
		})
	serve(r, route{"PUT /api/gateways/{name}/hardware", "Set a gateway's hardware, which counts once the gateway has checked it", change},
		func(ctx context.Context, who authz.Principal, in *setting) (gatewayHardware, error) {
			set, err := config.ParseHardware("yaml", []byte(in.Body.YAML))
			if err != nil {
				return gatewayHardware{}, errkind.Errorf(errkind.ErrInvalid, "%w", err)
			}
			return gatewayHardwareOf(r.Admin.SetHardware(ctx, who, in.Name, set, in.version()))
		})
	serve(r, route{"GET /api/gateways/{name}/hardware/versions", "List the versions of a gateway's hardware, the latest first", view},
		func(ctx context.Context, who authz.Principal, in *ByName) ([]gatewayHardwareVersion, error) {
			history, err := r.Admin.HardwareHistory(ctx, who, in.Name)
			return convert(history, func(v admin.HardwareVersion) gatewayHardwareVersion { return gatewayHardwareVersion{v, v.Set.YAML()} }), err
		})
	serve(r, route{"POST /api/gateways/{name}/hardware/rollback", "Give a gateway an earlier version of its hardware", change},
		func(ctx context.Context, who authz.Principal, in *rollingBack) (gatewayHardware, error) {
			var number int64
			if in.Body != nil {
				number = in.Body.Number
			}
			return gatewayHardwareOf(r.Admin.RollBackHardware(ctx, who, in.Name, number, in.version()))
		})
	serve(r, route{"POST /api/gateways/{name}/hardware/adopt", "Make the copy of a gateway's file the hardware that the server sets", change},
		func(ctx context.Context, who authz.Principal, in *changing) (gatewayHardware, error) {
			return gatewayHardwareOf(r.Admin.AdoptHardware(ctx, who, in.Name, in.version()))
		})
	serve(r, route{"POST /api/gateways/{name}/replace", "Make a join token with which a new machine gets a gateway's name and hardware", rootOnly()},
		func(ctx context.Context, who authz.Principal, in *ByName) (gatewayReplacement, error) {
			replacement, err := r.Admin.ReplaceGateway(ctx, who, in.Name)
			h, err := gatewayHardwareOf(replacement.Hardware, err)
			return gatewayReplacement{replacement.Token, replacement.Adopted, h}, err
		}, created)
}

func (r *router) acceptAllRoutes() {
	operate := can(authz.Operate, authz.Gateways)
	serve(r, route{"GET /api/gateway-reviews", "Who would regain access at each gateway that waits for a restored server's policy", operate},
		func(ctx context.Context, who authz.Principal, _ *struct{}) (admin.Reviews, error) {
			all, err := r.Admin.ReviewAllKept(ctx, who)
			for i, review := range all.Reviews {
				all.Reviews[i].Gains = orEmpty(review.Gains)
			}
			return all, err
		})
	serveAction(r, route{"POST /api/gateway-reviews/accept", "Let a restored server's policy replace that of every gateway that waits", operate}, "Policy accepted.",
		func(ctx context.Context, who authz.Principal, in *struct{ Body acceptanceOfAll }) error {
			_, err := r.Admin.AcceptAll(ctx, who, in.Body.Version)
			return err
		})
}
