package web

import (
	"strings"

	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// section is an entry of the menu. The pages below its path belong to it.
type section struct {
	Path, Icon string
	Label      locale.Phrase
	access     access
	Current    bool
}

// sections lists the menu. The first that a principal may see is their start page.
func (a *app) sections() []section {
	return []section{
		{Path: "/overview", Label: locale.T("Overview"), Icon: "overview", access: overviewAccess},
		{Path: "/my-keys", Label: locale.T("My keys"), Icon: "key", access: canOwn(authz.View)},
		{Path: "/desk", Label: locale.T("Desk"), Icon: "desk", access: deskAccess},
		{Path: "/places", Label: locale.T("Cabinets and doors"), Icon: "cabinet", access: placesAccess},
		{Path: "/people", Label: locale.T("People"), Icon: "people", access: can(authz.View, authz.People)},
		{Path: "/access", Label: locale.T("Access"), Icon: "shield", access: accessAccess},
		{Path: "/history", Label: locale.T("History"), Icon: "history", access: can(authz.View, authz.Events)},
		{Path: reportsPath, Label: locale.T("Reports"), Icon: "history", access: reportsMenuAccess},
		{Path: "/settings", Label: locale.T("Settings"), Icon: "settings", access: settingsAccess},
		{Path: hardwarePath, Label: locale.T("Virtual hardware"), Icon: "chip", access: a.hardwareAccess()},
	}
}

var (
	overviewAccess = either(can(authz.View, authz.Keys), can(authz.View, authz.Events), can(authz.View, authz.Gateways))
	placesAccess   = either(can(authz.View, authz.Keys), can(authz.View, authz.Doors))
	deskAccess     = access{allows: func(p authz.Principal) bool {
		return p.Can(authz.Keys, authz.View) && p.Can(authz.Keys, authz.Operate)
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
