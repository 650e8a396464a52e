package web_test

import (
	"net/http"
	"regexp"
	"testing"
)

func TestAVisitorIsInvitedAndTheirCodeWorksInTheDemoWithTheNetworkCut(t *testing.T) {
	t.Parallel()
	b, _ := visitDemo(t)
	b.sees("That is the code of Pia")
	pias := regexp.MustCompile(`type (\d{8})`).FindStringSubmatch(b.text())[1]

	b.press("Visitors")
	b.sees("Pia Plumber")
	b.press("Invite a visitor")
	b.fill("Name", "Vic <b>Visitor")
	b.fill("Last day", "2099-03-01")
	b.pick("Doors", "Main entrance")
	b.pick("Doors", "Gym")
	b.pick("Keys", "Minibus")
	b.sees("whose reader takes none", `requires qualification "Driving licence"`)
	b.look("visitor-invite")
	b.press("Make the pass")
	b.sees("Vic <b>Visitor", "Your host is Demo Visitor.", "Doors: Main entrance, Gym", "K-900 Minibus")
	b.until("the QR code", `document.querySelector(".access-code svg path") != null`)
	b.look("visitor-pass")
	vics := codeDigits.FindString(b.text())
	b.press("Done")
	b.sees("Vic <b>Visitor Valid")
	b.seesNo(vics)

	b.open("/hardware")
	b.press("Cut the network")
	b.sees("Offline, and still deciding")
	for code, name := range map[string]string{pias: "Pia Plumber", vics: "Vic <b>Visitor"} {
		b.fill("Code", code)
		b.pressNear("Main entrance", "Enter")
		b.showsAt("Main entrance", "Access granted · "+name)
	}
	b.look("hardware-visitor")
	b.press("Reconnect")

	b.open("/people/visitors")
	b.sees("first used")
	b.look("visitors")
	b.pressNear("Pia Plumber", "Extend")
	b.fill("Last day", "2098-03-01")
	b.press("Save")
	b.sees("Until Sat 1 Mar 2098")
}

func TestTheFormsOfAVisitMayBeSentTwice(t *testing.T) {
	t.Parallel()
	c := newSchool(t).as(root)
	invitation := []string{"name", "Vic", "host", "1", "doors", "1", "valid_until", "2099-03-01"}
	c.post("/people/invite", invitation...).shows("The code is not shown again.")
	c.post("/people/invite", invitation...).fails(http.StatusConflict, "already invited")
	path := regexp.MustCompile(`(/people/\d+)/pass`).FindStringSubmatch(c.get("/people/visitors").body)[1]
	c.get(path + "/pass").shows("A new pass for Vic")
	c.post(path+"/pass", "replaces", "1").shows("The code is not shown again.")
	c.post(path+"/pass", "replaces", "1").fails(http.StatusConflict, "has been replaced")
	c.post(path + "/end").shows("The visit is ended.")
	c.post(path + "/end").shows("The visit is ended.")
}

func TestAStaleFormDoesNotMoveTheEndOfAVisit(t *testing.T) {
	t.Parallel()
	c := newSchool(t).as(root)
	c.post("/people/invite", "name", "Vic", "host", "1", "doors", "1", "valid_until", "2099-03-05").shows("The code is not shown again.")
	path := regexp.MustCompile(`/people/\d+/extend`).FindString(c.get("/people/visitors").body)
	seen := c.get(path).field("replaces")
	for range 2 {
		c.post(path, "replaces", seen, "valid_until", "2099-03-01").shows("1 Mar 2099")
	}
	c.post(path, "replaces", seen, "valid_until", "2099-03-06").fails(http.StatusConflict, "changed since you opened it")
	c.get("/people/visitors").shows("1 Mar 2099")
}
