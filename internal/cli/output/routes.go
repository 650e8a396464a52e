package output

import (
	"cmp"
	"strconv"
	"strings"

	"github.com/keyward-project/keyward/internal/server/notify"
)

// Routes lists the routes for notifications.
func (p Printer) Routes(list []notify.RouteStatus) error {
	return table(p, list, "There are no routes. `keyward notifications add` makes one.", "NAME\tFORMAT\tTO\tEVENTS\tPLACES\tLAST SENT\tWAITING\tFAULT",
		func(r notify.RouteStatus) []string {
			var places []string
			for _, place := range r.PlaceNames {
				places = append(places, string(place.Place.Kind())+":"+cmp.Or(place.Name, "(deleted)"))
			}
			return []string{
				r.Name, string(r.Format), cmp.Or(r.Address, r.Host), strings.Join(r.Events, ","), cmp.Or(strings.Join(places, ", "), "everywhere"),
				cmp.Or(p.time(r.Sent), "never"), strconv.Itoa(r.Waiting), r.Fault,
			}
		})
}
