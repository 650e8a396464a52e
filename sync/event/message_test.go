package event_test

import (
	"reflect"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
)

func TestAMessageIsSealedWithItsEnglish(t *testing.T) {
	m := reason.New("key_out_with", reason.Person("holder", 7))
	got := must.Get(event.Encode(event.Event{Type: event.AccessDenied, Message: m})).Event()
	if got.Reason != "the key is out, with person 7" || !reflect.DeepEqual(got.Message, m) {
		t.Errorf("got %q and %+v", got.Reason, *got.Message)
	}
}

func TestAnOverlongMessageLosesItsArgumentsButNotItsEvent(t *testing.T) {
	m := reason.New("config_refused", reason.Detail("fault", strings.Repeat("<", event.MaxBody)))
	got := must.Get(event.Encode(event.Event{Type: event.ConfigRefused, Message: m})).Event()
	if !strings.HasPrefix(got.Reason, "the configuration stays as it was: <") || got.Message.ID != m.ID || len(got.Message.Args) > 0 {
		t.Errorf("got %.50q with %d arguments", got.Reason, len(got.Message.Args))
	}
}
