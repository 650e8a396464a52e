package notify

import (
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
)

func TestAMailIsInItsRecipientsLanguageOrElseTheSites(t *testing.T) {
	eachSite(t, func(t *testing.T, s *site) {
		pseudo := locale.Pseudo()
		storetest.Put(t, s.db, decision.Policy{
			Site:   &decision.Site{Language: pseudo.Code()},
			People: []decision.Person{{ID: ben, Name: "Ben", Email: "ben@example.org", Language: "en"}},
		})
		smtp := startMailServer(t, anyPort, "none", "")
		n := s.server(mailTo(smtp.addr, "overdue_to: [desk@example.org, BEN@example.org], remind_holders: true"))
		s.overdue(ada, "K-2")
		s.overdue(ben, "K-3")
		s.wait(reminderDelay)
		s.work(n)
		got := smtp.take(t, 4)
		wantText(t, got[0].body, pseudo.T("held by %s", "Ada (1)"))
		wantText(t, got[1].body, "held by Ada (1)")
		wantText(t, got[2].subject+got[2].body, pseudo.T("Key %s is overdue", "K-2"), pseudo.T("Please bring back:"))
		wantText(t, got[3].body, "Please bring back:")
	})
}

func TestAChatIsInTheSitesLanguageAndJSONInEnglish(t *testing.T) {
	pseudo := locale.Pseudo()
	policy := must.Get(decision.New(decision.Policy{Site: &decision.Site{Language: pseudo.Code()}}))
	p := eventPayload(message.Reader{Policy: policy}, store.Entry{Event: event.Event{Type: event.DoorForced, Door: "Lab"}}, "")
	wantText(t, p.Text, "door forced at Lab (door Lab)")
	wantText(t, p.chat.title+p.chat.detail, message.TypeName(event.DoorForced).In(pseudo), pseudo.T("door %s", "Lab"))
}

func TestARenamedCabinetGoesByItsNameOfToday(t *testing.T) {
	reader := message.Reader{Policy: must.Get(decision.New(decision.Policy{Cabinets: []decision.Cabinet{{ID: "Safe", Name: "Vault"}}}))}
	e := store.Entry{Event: event.Event{Type: event.SlotForced, Cabinet: "Safe", Alarm: true}}
	p := eventPayload(reader, e, "")
	for _, text := range []string{p.Text, p.chat.title, alarmEmail(reader, []store.Entry{e}, nil, "").subject} {
		wantText(t, text, "slot forced at Vault")
	}
	wantText(t, p.Data.Cabinet, "Safe")
}
