package web_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/sync/event"
)

func TestTheClerkDoesNotStandInForAHiddenPerson(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	storetest.Enroll(t, s.store, "annex").Send(t,
		event.Event{Time: time.Now(), Type: event.KeyTaken, Person: ada.id, Key: "K-201", By: fmt.Sprint("person:", ben.id)})
	page := s.as(secretary).get("/history?type=key.taken").hides("Ada Teacher")
	if want := "<td>someone else<small>by Ben Chemist</small>"; !strings.Contains(page.body, want) {
		t.Errorf("the page lacks %s", want)
	}
}
