package web_test

import (
	"bytes"
	"errors"
	"mime/multipart"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/notify"
	"github.com/keyward-project/keyward/internal/server/stocktake"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv"
)

// scan types a text and Enter as a scanner does. Each key carries its own time, so a
// busy machine does not turn the scanner into a typist.
func (b *tab) scan(text string) {
	b.t.Helper()
	at := time.Now()
	for _, key := range text + kb.Enter {
		events := kb.Encode(key)
		down, up := events[0], events[len(events)-1]
		down.Text = events[1].Text
		for _, event := range []input.DispatchKeyEventParams{*down, *up} {
			event.Timestamp = input.TimeSinceEpoch(at.UnixMilli()) / 1000
			_, err := chromedp.Call(b.ctx, input.DispatchKeyEvent, event)
			b.must(err)
		}
	}
}

// labelOf returns the code on a key's label.
func (c *client) labelOf(key string) string {
	return regexp.MustCompile(`KT[0-9A-F]{12}`).FindString(c.get("/desk/labels?q=" + key).shows().text)
}

// printed wants a PDF with each of the texts. With -screenshots it saves the file.
func (a answer) printed(name string, texts ...string) {
	a.t.Helper()
	text := testenv.PDFText(a.t, []byte(a.shows().body))
	for _, want := range texts {
		if !strings.Contains(text, want) {
			a.t.Errorf("%s lacks %q:\n%s", a.path, want, text)
		}
	}
	if *screenshots != "" {
		if err := os.WriteFile(filepath.Join(*screenshots, name+".pdf"), []byte(a.body), 0o600); err != nil {
			a.t.Error(err)
		}
	}
}

func TestASchoolsStocktake(t *testing.T) {
	t.Parallel()
	s := newWiredSchool(t)
	office := s.as(alan)
	storetest.Put(t, s.store, decision.Policy{Keys: []decision.Key{
		{ID: "K-300", Label: "Gym", Groups: []decision.GroupID{1}}, {ID: "K-301", Label: "Hall", Groups: []decision.GroupID{1}},
	}})
	office.post("/key/check-out?key=K-900", "person", "1").shows()
	office.post("/key/check-out?key=K-301", "person", "2").shows()

	b := s.browseAs(alan)
	b.open("/desk")
	b.press("Labels")
	b.sees("8 labels")
	b.look("labels")
	office.get("/desk/labels/sheets").printed("labels", office.labelOf("K-300")[:7])
	b.open("/desk")
	b.press("Stocktake")
	b.press("Start a stocktake")
	b.sees("Stocktake 1", "Accounted for 3", "Its slot senses a key.")

	for _, code := range []string{office.labelOf("K-300"), "K-999", office.labelOf("K-301")} {
		b.scan(code)
	}
	b.sees("K-999: No key has that number or label.", "Hall (K-301): It is here, though it is recorded as out.", "Accounted for 4")
	b.look("stocktake")
	s.as(secretary).post("/desk/stocktakes/1/mark?key=K-202&mark=here").shows()
	b.sees("Marked by Sam Secretary", "Accounted for 5")

	teacher := s.browseAs(ada)
	teacher.sees("Stocktake: do you have these keys?")
	teacher.look("stocktake-holder")
	teacher.pressNear("Minibus", "I have it")
	teacher.sees("You have it")
	teacher.press("Sign out")

	b = s.browseAs(alan)
	b.open("/desk/stocktakes/1")
	b.pressNear("Gym", "Undo")
	b.sees("Accounted for 5")
	b.pressNear("Gym", "It is here")
	b.sees("Accounted for 6")
	b.press("Finish")
	b.sees("cannot be changed afterwards")
	b.press("Finish")
	b.sees("The stocktake is finished.", "Differences 2", "Not checked 0", "It was not found where it is kept.")
	b.look("stocktake-finished")
	b.open("/desk/stocktakes")
	b.look("stocktakes")
	office.get("/desk/stocktakes/1/pdf").printed("stocktake", "Differences: 2", "With Ben Chemist", "Accounted for: 6")
	office.get("/key?key=K-301").shows("Holder Ben Chemist")
	s.as(ada).get("/my-keys").hides("do you have these keys")
	s.stranger().get("/confirm-keys?code=1-1-00").fails(http.StatusNotFound, "its stocktake is over")
}

func TestAScanPicksInAnyFieldAndSendsNoForm(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	storetest.Put(t, s.store, decision.Policy{Blocks: []decision.Block{{Badge: "uid:BA839D03"}}})
	b := s.browseAs(alan)
	b.open("/desk")
	b.scan(s.as(alan).labelOf("K-900"))
	b.seesNo("Source safe")
	b.pressNear("Minibus", "Issue")
	b.holds("Issue to", "")
	b.scan("3129187586") // Ben's card, in decimal
	b.holds("Issue to", "Ben Chemist")
	b.scan("BA839D03")
	b.sees("That card is blocked")
	b.holds("Issue to", "")
	b.scan("BA839D04")
	b.sees("Eli Student may not have this key now.")
	b.scan("BA839D02")
	b.holds("Issue to", "Ben Chemist")

	b.fill("Comment", "for the trip")
	b.scan("019d83ba") // Ada's, last byte first
	b.holds("Issue to", "Ada Teacher")
	b.holds("Comment", "for the trip")
	b.seesNo("may not have this key")
	s.as(alan).get("/key?key=K-900").shows("Available")
	b.press("Issue")
	b.sees("is now with Ada Teacher")

	b.scan("BA839D01")
	b.holds("Held by", "Ada Teacher")
	b.holds("Search", "")
	b.seesNo("Source safe")
	s.as(alan).get("/pick/people-in-history?q=3129187586").shows("Ben Chemist", `"scanned":true`)
}

func TestAHolderWithoutALoginConfirmsByMail(t *testing.T) {
	t.Parallel()
	s, box, cfg := newSchool(t), testenv.NewMailbox(t), &config.Config{}
	office := s.as(alan)
	office.post("/key/check-out?key=K-900", "person", "1").shows()
	office.post("/desk/stocktakes").shows("Stocktake 1").hides("Mail the holders")
	cfg.Notifications.Mail = &config.Mail{Server: box.Addr, Security: "none", From: "keys@school.example"}
	accounts, err := account.Open(t.Context(), s.store, account.Options{URL: s.url, Mailer: notify.NewMailer(cfg)})
	s.must(err)
	_, err = stocktake.New(s.store, admin.New(s.store, accounts, nil), accounts).Ask(t.Context(), accounts.Console(), 1)
	s.must(err)

	b := s.newTab()
	b.open(regexp.MustCompile(`/confirm-keys\S+`).FindString(box.Take()[0].Body))
	b.sees("Minibus")
	b.look("confirm-keys")
	b.press("I do not have it")
	b.sees("You do not have it")
	office.get("/desk/stocktakes/1?show=difference").shows("Minibus", "Its holder does not have it.")
}

func TestSeveralKeysAreScannedIssuedAndSignedFor(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	office, b := s.as(alan), s.browseAs(alan)
	office.get("/desk").hides("Receipt")
	storetest.Put(t, s.store, decision.Policy{Keys: []decision.Key{{ID: "K-300", Label: "Gym", Groups: []decision.GroupID{1}}}})
	b.open("/desk/several")
	for _, code := range []string{office.labelOf("K-900"), "BA839D01", "k-202", "K-300"} {
		b.scan(code)
	}
	b.sees("Minibus (K-900)", "Source safe (K-202)", "Gym (K-300)")
	b.holds("Person", "Ada Teacher")
	b.look("several")
	b.press("Issue")
	b.sees("Minibus (K-900) is now with Ada Teacher", "Nothing was done with 1 key.", "Refused")
	b.look("several-done")

	b.press("Receipt")
	b.press("Save the signature")
	b.sees("Sign in the box")
	corner, err := chromedp.Run(b.ctx, chromedp.Evaluate[[2]float64](`((box) => [box.left, box.top])(document.querySelector("canvas").getBoundingClientRect())`))
	b.must(err)
	moves := []input.DispatchMouseEventParams{{Type: "mousePressed"}, {Type: "mouseMoved"}, {Type: "mouseMoved"}, {Type: "mouseMoved"}, {Type: "mouseMoved"}, {Type: "mouseReleased"}}
	for i, move := range moves {
		move.X, move.Y, move.Button = corner[0]+float64(30+50*i), corner[1]+float64(30+i%2*80), "left"
		_, err := chromedp.Call(b.ctx, input.DispatchMouseEvent, move)
		b.must(err)
	}
	b.look("receipt-form")
	b.press("Save the signature")
	b.sees("Receipt 1 is made.", "Signed on the screen", "The file is the one whose digest the history has.")
	s.as(ada).get("/desk/receipts/1/pdf").printed("receipt-screen", "Ada Teacher", "Gym (K-300)", "Minibus (K-900)")

	b.open("/key?key=K-900")
	b.press("Receipt")
	b.press("Sign on paper instead")
	b.sees("To be signed")
	b.look("receipt")
	office.get("/desk/receipts/2/pdf").printed("receipt-paper", "Signature")
	office.postFile("/desk/receipts/2/sign?scan=on", strings.Repeat("x", 5<<20+1)).fails(http.StatusBadRequest, "limit of 5 MiB")
	office.postFile("/desk/receipts/2/sign?scan=on", "%PDF-1.4 scanned").shows("recorded as signed")
	office.postFile("/desk/receipts/2/check", "%PDF-1.4 another").shows("is not the one")
	b.open("/desk")
	b.look("desk-tools")
	b.press("Receipts")
	b.sees("Receipt 2: Ada Teacher", "Signed on paper")
	b.look("receipts")

	b.open("/desk/several")
	b.scan("K-900")
	b.scan("K-300")
	b.sees("Gym (K-300)")
	b.press("Take back")
	b.sees("Minibus (K-900) is back.", "Gym (K-300) is back.")
}

// postFile sends a form whose field "file" has this content.
func (c *client) postFile(path, content string) answer {
	c.t.Helper()
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	file, err := form.CreateFormFile("file", "upload")
	c.must(err)
	_, err = file.Write([]byte(content))
	c.must(errors.Join(err, form.Close()))
	request := c.request(http.MethodPost, path, &body)
	request.Header.Set("Content-Type", form.FormDataContentType())
	request.Header.Set("Referer", c.url+"/password")
	return c.send(request)
}
