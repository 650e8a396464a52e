package web

import (
	"cmp"
	"io"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/pdf"
)

func (a *app) labelRoutes() []route {
	return []route{
		{"GET /desk/labels", can(authz.View, authz.Keys), a.labels},
		{"GET /desk/labels/sheets", can(authz.View, authz.Keys), a.labelSheets},
	}
}

type labelsPage struct {
	admin.Page[admin.Label]
	Groups []decision.Group
}

func labelQuery(c *call) admin.KeyQuery {
	return admin.KeyQuery{Window: admin.Window{Limit: admin.MaxLabels}, Search: c.text("q"), Group: number[decision.GroupID](c, "group")}
}

func (a *app) labels(c *call) (reply, error) {
	labels, errLabels := a.Admin.Labels(c.ctx, c.who, labelQuery(c))
	groups, err := a.Admin.Groups(c.ctx, c.who, decision.KindKeyGroup)
	sortGroups(c.Locale, groups)
	return page{"labels", labelsPage{labels, groups}}, cmp.Or(c.err, errLabels, err)
}

func (a *app) labelSheets(c *call) (reply, error) {
	file, err := a.Admin.LabelSheets(c.ctx, c.who, labelQuery(c), number[int](c, "skip"))
	return downloadOf("key-labels.pdf", pdf.ContentType, file), cmp.Or(c.err, err)
}

// downloadOf is a file that is already made.
func downloadOf(name, contentType string, content []byte) download {
	return download{name, contentType, func(w io.Writer) error {
		_, err := w.Write(content)
		return err
	}}
}
