package web_test

import (
	"net/http"
	"regexp"
	"testing"
)

var codeDigits = regexp.MustCompile(`\d{8}`)

func TestACodeIsMadeShownOnceAndRevokedOnItsPersonsPage(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	b := s.browseAs(root)
	b.open("/people/1")
	b.seesNo("Codes")
	b.press("Make a code")
	b.fill("Last day", "2099-03-01")
	b.fill("End time", "18:00")
	b.fill("Uses", "2")
	b.look("person-code")
	b.press("Make the code")
	b.sees("It is not shown again", "2 times, until Sun 1 Mar 2099 18:00")
	b.until("the QR code", `document.querySelector(".access-code svg path") != null`)
	b.look("person-code-made")
	digits := codeDigits.FindString(b.text())
	if s.policy().FindCode(digits) != 1 {
		t.Fatalf("the page shows %q, which is not the code", digits)
	}

	b.press("Done")
	b.sees("No. 1", "Until Sun 1 Mar 2099 18:00, used 0 of 2 times")
	b.seesNo(digits)
	b.look("person-codes")
	s.as(root).post("/codes/1/revoke").shows("The code is revoked.")
	if code, _ := s.policy().Code(1); !code.Revoked {
		t.Error("the code is not revoked")
	}
}

func TestTheFormOfACodeRefusesAPeriodThatIsNone(t *testing.T) {
	t.Parallel()
	c := newSchool(t).as(root)
	c.post("/people/1/code", "valid_until", "2020-01-01").fails(http.StatusBadRequest, "which has passed")
	c.post("/people/1/code", "valid_until_time", "18:00").fails(http.StatusBadRequest, "needs a day")
	c.post("/people/1/code", "valid_from", "2099-03-02", "valid_until", "2099-03-01").fails(http.StatusBadRequest, "is before the first")
}
