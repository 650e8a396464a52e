package api_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/server/source"
)

func TestASheetIsImportedAsASourceAndItsHeldRunApproved(t *testing.T) {
	onEachStore(t, func(_ *testing.T, c *campus) {
		const term = "POST /api/import?name=term.csv&source=pupils&missing=disable"
		sheet := func(pupils int, more string) string {
			var rows strings.Builder
			for i := 1; i <= pupils; i++ {
				fmt.Fprintf(&rows, "%d,Pupil %d,Science,no\n", i, i)
			}
			return "\"No, new\",Name,Class,Barred\n" + rows.String() + more
		}
		admin, secretary := c.admin(), c.secretary()
		admin.want(http.StatusCreated, "POST /api/users", `{"name":"Jo Namesake"}`)
		secretary.want(http.StatusForbidden, term, sheet(8, ""))
		admin.want(http.StatusOK, term+"&map=No,%20new%3Dexternal_id&ignore=Barred", sheet(8, "9,Jo Namesake,Science,no\n")).
			is(`{"success":false,"run":{"counts":{"joined":8},"questions":[{"id":"person:9"}]}}`)
		answered := decode[source.Result](admin.want(http.StatusOK, "POST /api/sources/pupils/answers", `{"answers":[{"question":"person:9","choice":"same"}]}`))
		secretary.get("/api/users/%d/source", answered.Changes[0].ID).is(`{"source":"pupils","fields":["name","groups"]}`).lacks("external_id")

		admin.want(http.StatusOK, term+"&dry_run=true", sheet(1, "")).is(`{"success":true,"preview":{"losing":8},"run":{"unusual":{"leaving":8}}}`)
		admin.get("/api/sources").is(`[{"name":"pupils","people":9,"held":false}]`)
		admin.want(http.StatusOK, term, sheet(1, "")).is(`{"success":false}`).has("waits for approval")
		waiting := decode[source.Result](admin.get("/api/sources/pupils/waiting"))
		admin.want(http.StatusConflict, "POST /api/sources/pupils/approve?plan=stale")
		admin.want(http.StatusOK, "POST /api/sources/pupils/approve?plan="+waiting.Plan).is(`{"counts":{"left":8}}`)
		admin.get("/api/sources/pupils").is(`{"people":1,"held":false,"last_change":{"counts":{"left":8}}}`)
		admin.get("/metrics").has(`keyward_server_source_people{kind="sheet",source="pupils"} 1`)
	})
}
