package web_test

import (
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

// tabTo presses Tab until the focus is on the control that [tab.pressNear] or [tab.fill] would take.
func (b *tab) tabTo(near, label string) {
	b.t.Helper()
	element := find("button, a, summary, input, select", label, near)
	b.until("a control named "+label, element)
	for range 200 {
		if must.Get(chromedp.Run(b.ctx, chromedp.Evaluate[bool](`document.activeElement == `+element))) {
			return
		}
		b.keys(kb.Tab)
	}
	b.t.Fatalf("Tab does not reach %s:\n%s", label, b.text())
}

// typeAt types at a control, which it reaches by keyboard.
func (b *tab) typeAt(near, label, keys string) {
	b.t.Helper()
	b.tabTo(near, label)
	b.keys(keys)
}

// pickByKeyboard is [tab.pick] for a text that has one choice.
func (b *tab) pickByKeyboard(label, text string) {
	b.t.Helper()
	b.typeAt("", label, text)
	b.until("the choice "+text, find("[role=option][aria-selected]", text, ""))
	b.keys(kb.Enter)
}

func TestEachMainJobByKeyboardAlone(t *testing.T) {
	t.Parallel()
	s := newWiredSchool(t)
	s.link(ada) // This gives them their logins.
	s.link(alan)
	b := s.newTab()
	follow := func(near, label string, shows ...string) {
		t.Helper()
		b.typeAt(near, label, kb.Enter)
		b.sees(shows...)
	}

	b.open("/sign-in")
	b.typeAt("", "User name", ada.name+kb.Tab+password+kb.Enter)
	follow("Minibus", "Check out", "With you")
	s.wantHolder("K-900", ada.id)
	follow("Minibus", "Check in")
	b.seesNo("With you")
	s.wantHolder("K-900", 0)
	follow("", "Sign out", "You are signed out")

	b.typeAt("", "User name", alan.name+kb.Tab+password+kb.Enter)
	follow("", "Desk", "Source safe")
	follow("Minibus", "Issue", "Issue to")
	b.typeAt("", "Issue to", "Ben")
	b.until("the choice", find("[role=option][aria-selected]", "Ben", ""))
	testenv.CheckAccessibility(b.ctx, t, "a dialog with an open picker")
	b.keys(kb.Enter + kb.Enter)
	b.sees("is now with Ben Chemist")
	testenv.CheckAccessibility(b.ctx, t, "a message")

	follow("", "People", "Everyone who carries a badge")
	follow("", "Add a person", "First day")
	b.typeAt("", "Name", "Noor Newcomer")
	b.pickByKeyboard("Groups", "Students")
	follow("", "Save", "No badge yet")
	follow("", "Enrol a badge", "Waiting for a tap")
	s.must(s.entrance.Tap("uid:0BADCAFE"))
	follow("uid:0BADCAFE", "Enrol this one", "The badge is enrolled.")

	follow("", "Give a key or door", "Doors or keys")
	b.typeAt("", "Doors or keys", "Vehicles")
	follow("", "Save")
	b.until("the dialog to close", `!document.querySelector("dialog[open]")`)
	b.sees("Minibus")
	follow("", "Block as lost", "Blocked: reported lost")
	if got := s.policy().Identify("uid:0BADCAFE"); got.Reason != decision.ReasonBadgeBlocked {
		t.Errorf("the lost badge is %+v", got)
	}

	follow("", "Cabinets and doors", "keys in")
	follow("", "Lock down", "Badges stop working")
	follow("", "Lock down now", "The whole site is locked down")
}
