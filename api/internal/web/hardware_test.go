package web_test

import (
	"context"
	"net/http"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/keyward-project/keyward/internal/app/site"
	"github.com/keyward-project/keyward/internal/demo"
	"github.com/keyward-project/keyward/internal/testenv"
)

var visitLink = regexp.MustCompile(`(http://\S+)/visit\S+`)

// visitDemo starts a demo whose story waits for an hour, and follows its link.
func visitDemo(t *testing.T) (*tab, *testenv.Transcript) {
	t.Helper()
	printed, ended := &testenv.Transcript{}, make(chan error, 1)
	ctx, stop := context.WithCancel(context.WithoutCancel(t.Context()))
	go func() { ended <- demo.Run(ctx, demo.Options{Out: printed, Listen: "127.0.0.1:0", Pause: time.Hour}) }()
	t.Cleanup(func() {
		if stop(); t.Failed() {
			t.Log(printed)
		}
		if err := <-ended; err != nil {
			t.Error(err)
		}
	})
	testenv.Eventually(t, "the demo's link", func() bool { return len(ended) > 0 || visitLink.MatchString(printed.String()) })
	link := visitLink.FindStringSubmatch(printed.String())
	if link == nil {
		t.FailNow()
	}
	b := (&school{t: t, url: link[1]}).newTab()
	b.do(chromedp.Navigate(link[0]))
	return b, printed
}

// showsAt waits until a door or cabinet of the panel shows a text.
func (b *tab) showsAt(place, text string) {
	b.t.Helper()
	b.until(place+" to show "+text, `document.getElementById(`+quote("place-"+place)+`).textContent.includes(`+quote(text)+`)`)
}

func TestAVisitorWorksTheDemosHardware(t *testing.T) {
	t.Parallel()
	b, printed := visitDemo(t)
	b.sees("Virtual hardware", "The server has every event.")

	b.pressNear("Staff room", "Tap card")
	b.pressNear("Library", "Choose")
	b.pressNear("Library", "Take the key")
	b.showsAt("Staff room", "Key taken · Demo Visitor")
	b.look("hardware")
	testenv.Eventually(t, "the story to give way, and repeat its link", func() bool {
		return len(visitLink.FindAllString(printed.String(), -1)) == 2 && strings.Contains(printed.String(), "you have taken over")
	})

	b.press("Dev Caretaker")
	b.pressNear("Front office", "Tap card")
	b.pressNear("Boiler room", "Take the key")
	b.showsAt("Front office", "Key taken · Dev Caretaker")
	b.pressNear("Exam store", "Pull it out")
	b.showsAt("Front office", "Key missing")
	b.pressNear("Exam store", "Push it in")
	b.showsAt("Front office", "Key found")

	b.pressNear("Music store", "Tap card")
	b.pressNear("Grand piano", "Take the key")
	b.showsAt("Music store", "Dev Caretaker")
	testenv.Eventually(t, "the wrong key's alarm", func() bool { return strings.Contains(printed.String(), "door was open for Dev Caretaker") })

	b.press("Cleo Chemist")
	b.pressNear("Safe", "Tap card")
	b.pressNear("Gas store", "Choose")
	b.showsAt("Safe", "Approval needed")
	b.press("Your card")
	b.pressNear("Safe", "Tap card")
	b.pressNear("Gas store", "Take the key")
	b.showsAt("Safe", "Key taken · Cleo Chemist")
	b.pressNear("Music room", "Push it in")
	b.showsAt("Staff room", "Key returned")

	b.press("Cut the network")
	b.sees("Offline, and still deciding")
	b.press("Force it")
	b.showsAt("Chemistry lab", "Door forced")
	b.press("Close it")
	b.showsAt("Chemistry lab", "Door closed")
	b.press("Ben Chemist")
	b.pressNear("Chemistry lab", "Tap card")
	b.fill("PIN", "4711")
	b.pressNear("Chemistry lab", "Enter")
	b.sees("Access granted Waiting Ben Chemist · Chemistry lab")
	b.sees("events wait on its disk")
	b.press("Reconnect")
	b.sees("The server has every event.")

	b.open("/overview")
	b.sees("Door forced", "Library", "Boiler room")
	b.open("/people/7/enrol")
	b.press("Tap the demo's new card")
	b.press("Enrol this one")
	b.sees("Farah Haddad", "uid:0BADCAFE")
}

func TestAnExpiredLicenceRefusesTheDemosMinibusButNotItsEntrance(t *testing.T) {
	t.Parallel()
	b, _ := visitDemo(t)
	b.press("Ada Teacher")
	b.pressNear("Staff room", "Tap card")
	b.pressNear("Minibus", "Try it")
	b.showsAt("Staff room", `qualification "Driving licence", which has expired`)
	b.look("hardware-licence")
	b.pressNear("Main entrance", "Tap card")
	b.showsAt("Main entrance", "Access granted · Ada Teacher")
}

func TestOnlyTheDemoHasItsPanelAndLink(t *testing.T) {
	t.Parallel()
	s := &school{t: t}
	s.start(t.TempDir(), func(ctx context.Context, o site.Options) error {
		o.Visits = false
		return site.RunServer(ctx, o)
	})
	c := s.stranger()
	c.get(strings.TrimPrefix(s.link(root), s.url)).fails(http.StatusNotFound)
	c.post("/sign-in", "username", root.name, "password", password).shows("People").hides("Virtual hardware")
	c.get("/people/1/enrol").shows().hides("/hardware/")
	c.get("/hardware").fails(http.StatusNotFound)
	c.post("/hardware/unplug").fails(http.StatusNotFound)
}
