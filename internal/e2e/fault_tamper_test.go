package e2e

import (
	"bytes"
	"fmt"
	"testing"

	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/replicate"
)

// ofGateway picks the gateway's rows from the table of events.
const ofGateway = "journal = (SELECT number FROM journals WHERE gateway = '" + gatewayName + "')"

func TestWhatIsDoneToTheRowsInPostgresIsReported(t *testing.T) {
	t.Parallel()
	c := newCampus(t, testenv.Database(t))
	server, gateway := c.startServer(), c.startGateway()
	c.visit(2)
	c.refuse(strangersCard)
	c.wantStory()
	server.stop()
	gateway.stop()
	var grant, refusal int64
	c.sql("SELECT min(seq) FILTER (WHERE type = 'access.granted'), min(seq) FILTER (WHERE type = 'access.denied') FROM events WHERE "+ofGateway, &grant, &refusal)

	c.sql("CREATE TABLE untouched AS SELECT * FROM events")
	for _, tamper := range []struct {
		what, statement string
		seq             int64
	}{
		{"another person", `UPDATE events SET body = convert_to(replace(convert_from(body, 'UTF8'), '"person":1001', '"person":1002'), 'UTF8') WHERE seq = %d`, grant},
		{"hidden from searches by person", "UPDATE events SET person = NULL WHERE seq = %d", grant},
		{"hidden from searches by time", "UPDATE events SET time = 0 WHERE seq = %d", grant},
		{"another badge", `UPDATE events SET personal = convert_to(replace(convert_from(personal, 'UTF8'), 'CAFE', 'F00D'), 'UTF8') WHERE seq = %d`, refusal},
		{"removed from the middle", "DELETE FROM events WHERE seq = %d", grant},
		{"removed from the start", "DELETE FROM events WHERE seq = %d", 1},
		{"cut from the end", "DELETE FROM events WHERE seq >= %d", grant},
	} {
		t.Log(tamper.what)
		c.sql(fmt.Sprintf(tamper.statement, tamper.seq) + " AND " + ofGateway)
		c.office.fails(fmt.Sprintf("event %d ", tamper.seq), "verify")
		c.sql("DELETE FROM events; INSERT INTO events SELECT * FROM untouched")
	}

	t.Log("cut from the end together with the journal's mark, which only the gateway can tell")
	c.cutAfter(grant - 1)
	c.office.run("verify")
	server, gateway = c.startServer(), c.startGateway()
	c.wantStory()
	c.wantAlarms(replicate.HistoryLost)
	server.stop()
	gateway.stop()

	t.Log("changed and hashed anew, likewise")
	c.cutAfter(grant)
	c.blame(grant, 2)
	c.office.run("verify")
	c.startServer()
	c.startGateway()
	c.told = append([]string{"access.granted: person 2, Lab"}, c.told...)
	c.wantStory()
	c.wantAlarms(replicate.HistoryChanged, replicate.HistoryLost)
}

// cutAfter removes the gateway's later events, and the traces of them.
func (c *campus) cutAfter(seq int64) {
	c.t.Helper()
	c.sql(fmt.Sprintf(`DELETE FROM events WHERE seq > %d AND %s;
		UPDATE journals SET seq = %[1]d, hash = (SELECT hash FROM events WHERE seq = %[1]d AND %[2]s) WHERE gateway = '%s'`, seq, ofGateway, gatewayName))
}

// blame puts another person into the gateway's last event, with a hash that fits.
func (c *campus) blame(seq, person int64) {
	c.t.Helper()
	var (
		id       event.JournalID
		forged   event.Sealed
		was      int64
		previous []byte
	)
	c.sql(fmt.Sprintf(`SELECT j.id, e.body, e.person, p.hash FROM journals j JOIN events e ON e.journal = j.number
		JOIN events p ON p.journal = j.number AND p.seq = e.seq - 1 WHERE j.gateway = '%s' AND e.seq = %d`, gatewayName, seq),
		&id, &forged.Body, &was, &previous)
	forged.Body = bytes.Replace(forged.Body, fmt.Appendf(nil, `"person":%d`, was), fmt.Appendf(nil, `"person":%d`, person), 1)
	forged = forged.Link(id, event.Position{Seq: seq - 1, Hash: event.Hash(previous)})
	c.sql(fmt.Sprintf(`UPDATE events SET person = %d, body = '\x%x', hash = '\x%s' WHERE seq = %d AND %s`, person, forged.Body, forged.Hash, seq, ofGateway))
	c.cutAfter(seq)
}
