package web

import (
	"strings"

	"github.com/keyward-project/keyward/internal/permit"
)

// section is an entry of the menu. The pages below its path belong to it.
type section struct {
	Path, Label, Icon string
	access            access
	Current           bool
}

// sections lists the menu. The first that a principal may see is their start page.
func (a *app) sections() []section {
	return []section{
		{Path: "/overview", Label: "Overview", Icon: "overview", access: overviewAccess},
		{Path: "/my-keys", Label: "My keys", Icon: "key", access: canOwn(permit.View)},
		{Path: "/desk", Label: "Desk", Icon: "desk", access: deskAccess},
		{Path: "/places", Label: "Cabinets and doors", Icon: "cabinet", access: placesAccess},
		{Path: "/people", Label: "People", Icon: "people", access: can(permit.View, permit.People)},
		{Path: "/access", Label: "Access", Icon: "shield", access: accessAccess},
		{Path: "/history", Label: "History", Icon: "history", access: can(permit.View, permit.Events)},
		{Path: "/settings", Label: "Settings", Icon: "settings", access: settingsAccess},
		{Path: hardwarePath, Label: "Virtual hardware", Icon: "chip", access: a.hardwareAccess()},
	}
}

var (
	overviewAccess = either(can(permit.View, permit.Keys), can(permit.View, permit.Events), can(permit.View, permit.Gateways))
	placesAccess   = either(can(permit.View, permit.Keys), can(permit.View, permit.Doors))
	deskAccess     = access{allows: func(p permit.Principal) bool {
		return p.Can(permit.Keys, permit.View) && p.Can(permit.Keys, permit.Operate)
	}}
)

func (a *app) menu(c *call) []section {
	var menu []section
	for _, s := range a.sections() {
		if s.access.allows(c.who) {
			s.Current = strings.HasPrefix(c.r.URL.Path+"/", s.Path+"/")
			menu = append(menu, s)
		}
	}
	return menu
}

func (a *app) start(c *call) (reply, error) {
	if menu := a.menu(c); len(menu) > 0 {
		return redirect{path: menu[0].Path}, nil
	}
	return page{template: "no-roles"}, nil
}
