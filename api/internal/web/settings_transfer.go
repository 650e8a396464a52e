package web

import (
	"fmt"
	"io"
	"time"

	"github.com/keyward-project/keyward/internal/policy/transfer"
	"github.com/keyward-project/keyward/internal/server/authz"
)

func (a *app) transferRoutes() []route {
	imports, exports := can(authz.Create, authz.People), can(authz.View, authz.People)
	return []route{
		{"GET /settings/import", imports, a.showImport},
		{"POST /settings/import", imports, a.importFile},
		{"GET /settings/export", exports, a.showExport},
		{"GET /settings/export/file", exports, a.exportFile},
	}
}

func (a *app) showExport(c *call) (reply, error) {
	if !c.who.Can(authz.Gateways, authz.View) {
		return page{template: "settings-export"}, nil
	}
	backups, err := a.Admin.BackupState(c.ctx, c.who)
	return page{"settings-export", backups}, err
}

func (a *app) exportFile(c *call) (reply, error) {
	format := transfer.Format(c.text("format"))
	return download{fmt.Sprintf("keyward-%s.%s", c.now.Format(time.DateOnly), format), "application/octet-stream", func(w io.Writer) error {
		return a.Admin.Export(c.ctx, c.who, w, format)
	}}, nil
}
