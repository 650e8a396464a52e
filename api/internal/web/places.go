package web

import "github.com/keyward-project/keyward/internal/server/authz"

func (a *app) placeRoutes() []route {
	operates := can(authz.Operate, authz.Doors)
	return []route{
		{"GET /places", placesAccess, a.cabinets},
		{"GET /places/cabinet", can(authz.Change, authz.Keys), a.cabinetForm},
		{"POST /places/cabinet", can(authz.Change, authz.Keys), a.editing(renameCabinet)},
		{"POST /places/cabinet/delete", can(authz.Delete, authz.Keys), a.editing(deleteCabinet)},
		{"GET /places/doors", can(authz.View, authz.Doors), a.doors},
		{"GET /places/doors/{id}", can(authz.View, authz.Doors), a.doorPage},
		{"POST /places/doors/{id}/unlock", operates, a.unlock},
		{"GET /places/doors/{id}/override", rootOnly, a.overrideDoorForm},
		{"POST /places/doors/{id}/override", rootOnly, a.overrideDoor},
		{"GET /places/lockdown", operates, a.lockdownForm},
		{"POST /places/lockdown", operates, a.lockDown},
		{"POST /places/lift", operates, a.lift},
	}
}
