package api_test

import (
	"testing"

	"github.com/keyward-project/keyward/sync/event"
)

func TestNeitherALentKeyNorItsHolderCanBeDeleted(t *testing.T) {
	onEachStore(t, func(_ *testing.T, c *campus) {
		admin, secretary := c.admin(), c.secretary()
		admin.want(200, "POST /api/keys/L-1/check-out", `{"user_id":6}`)
		admin.want(200, "POST /api/keys/Zz-1/check-out", `{"user_id":6}`)
		c.happen(event.Event{Type: event.KeyTaken, Person: 7, Key: "Zz-2", Cabinet: "Hall", Slot: 2})

		for _, query := range []string{"", "?dry_run=true"} {
			admin.want(409, "DELETE /api/users/6"+query).has("L-1", "Zz-1", "Bo Both")
			admin.want(409, "DELETE /api/keys/L-1"+query).has("L-1", "Bo Both")
			secretary.want(409, "DELETE /api/users/7"+query).has("a key of another department is out with José Plain").lacks(outside)
		}
		admin.want(409, "POST /api/import?prune=true", "people: [{id: 1}, {id: 2}, {id: 3}]").has("L-1", "Zz-1", "Zz-2")
		admin.want(409, "POST /api/import?prune=true&force=true", "keys: []").has("L-1", "Zz-1", "Zz-2")
		admin.get("/api/keys/L-1").is(`{"state":"issued","holder_name":"Bo Both"}`)

		admin.want(200, "POST /api/keys/L-1/check-in")
		admin.want(200, "POST /api/keys/Zz-1/lost")
		admin.want(200, "DELETE /api/keys/L-1")
		admin.want(200, "DELETE /api/users/6")
	})
}

func TestAnImportKeepsToItsDryRun(t *testing.T) {
	onEachStore(t, func(_ *testing.T, c *campus) {
		admin := c.admin()
		admin.want(400, "POST /api/import?prune=true", "key_conflicts: []").has("is empty", "force")

		const call, file = "POST /api/import?prune=true&force=true", "key_conflicts: []"
		dryRun := func() string { return decode[struct{ Plan string }](admin.want(200, call+"&dry_run=true", file)).Plan }
		plan := dryRun()
		admin.want(201, "POST /api/key-conflicts", `{"name":"Late","keys":["L-1","L-2"]}`)
		admin.want(409, call+"&plan="+plan, file).has("preview it again")
		admin.get("/api/key-conflicts").has("Late")
		admin.want(200, call+"&plan="+dryRun(), file).is(`{"counts":[{"removed":3}]}`)
	})
}
