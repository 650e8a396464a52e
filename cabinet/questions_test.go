package cabinet_test

import (
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision"
)

func mileage() decision.Question {
	return decision.Question{Name: "Mileage", Kind: decision.AskNumber, Rising: true}
}

func damage() decision.Question {
	return decision.Question{Name: "Damage", Kind: decision.AskYesNo, TakesOutOfService: true}
}

// vanBench asks about K1, which Cat looks after.
func vanBench(t *testing.T, choose cabinet.Choose, questions ...decision.Question) *bench {
	p := school()
	p.Groups = append(p.Groups, decision.Group{ID: 2, Name: "Workshop"})
	p.People[cat-1].Groups = []decision.GroupID{1, 2}
	p.KeyGroups[1].AskOnReturn, p.KeyGroups[1].LookedAfterBy = decision.Ask(questions...), 2
	return newBench(t, cabinet.Config{Choose: choose}, p)
}

// drive has Dan take K1, and bring it back an hour later.
func (b *bench) drive() *bench {
	b.t.Helper()
	return b.badge(dan).take(1).wait(time.Hour).badge(dan).bring(1, 1).want("access.granted", "key.taken", "access.granted", "key.returned")
}

func (b *bench) wantPrompt(question string) *bench {
	b.t.Helper()
	got := ""
	if p := b.screen().Prompt; p != nil {
		got = p.Question.Name
	}
	if got != question {
		b.t.Fatalf("the cabinet asks %q, want %q", got, question)
	}
	return b
}

func (b *bench) say(text string) *bench {
	return b.step(cabinet.Answered{Cabinet: office, Prompt: b.screen().Prompt.ID, Text: text})
}

func (b *bench) wantAnswer(value string) *bench {
	b.t.Helper()
	if len(b.unread) != 1 || b.unread[0].Comment != value {
		b.t.Fatalf("want the answer %q, got %+v", value, b.unread)
	}
	return b.want("key.answered K1 dan")
}

func TestQuestionsOnTheKeypad(t *testing.T) {
	fuel := decision.Question{Name: "Fuel", Kind: decision.AskChoice, Choices: []string{"Full", "Half"}}
	b := vanBench(t, cabinet.ChooseKeypad, mileage(), decision.Question{Name: "Remarks", Kind: decision.AskText}, damage(), fuel)
	b.drive().wantPrompt("Mileage").press("9*0120#").wantAnswer("120")
	b.wantPrompt("Damage").press("3#").want().press("2#").wantAnswer("no")
	b.wantPrompt("Fuel").press("2#").wantAnswer("Half").wantPrompt("")

	// A lower number must be typed twice, and the next one is held against that.
	b.drive().press("12#").want().press("12#").wantAnswer("12").press("*").wantPrompt("")
	b.drive().press("13#").wantAnswer("13")
	b.drive().press("12345678#").want().wantPrompt("") // as long as a code
}

func TestQuestionsHoldNothingUpAndAreAskedLater(t *testing.T) {
	b := vanBench(t, cabinet.ChooseKiosk, mileage(), damage()).drive()
	first := b.screen().Prompt.ID
	b.say("120").wantAnswer("120").step(cabinet.Answered{Cabinet: office, Prompt: first, Text: "yes"}).want()
	b.wantPrompt("Damage").lend(ann, 1).wantPrompt("")

	// Dan has nothing to take, and is asked all the same.
	b.restart().badge(dan).want("access.denied key_issued").wantPrompt("Damage").wait(time.Minute).wantPrompt("")
	b.wait(cabinet.AskFor).badge(dan).wantPrompt("")
}

func TestAQuestionThatChangesWhileUnanswered(t *testing.T) {
	ask := func(questions ...decision.Question) func(*decision.Policy) {
		return func(p *decision.Policy) { p.KeyGroups[1].AskOnReturn = decision.Ask(questions...) }
	}
	odometer := mileage()
	odometer.Name = "Odometer"
	b := vanBench(t, cabinet.ChooseKiosk, mileage(), damage())
	b.drive().say("120").say("no").skip().drive()
	b.edit(ask(odometer, decision.Question{Name: "Remarks", Kind: decision.AskText}))
	b.say("130").want().wantPrompt("Odometer").say("100").want().say("130").wantAnswer("130").wantPrompt("")
}

func TestACabinetLearnsOfAnswersOnTheServer(t *testing.T) {
	b := vanBench(t, cabinet.ChooseKiosk, mileage()).drive().press("*")
	h := b.server.Of("K1")
	h.Replies = h.Replies.With(decision.Reply{Returned: h.Since, Question: "Mileage", Number: "500"})
	b.step(cabinet.Synced{Holdings: []decision.Holding{h}}).badge(dan).take(1).wantPrompt("")
	b.wait(time.Hour).badge(dan).bring(1, 1).skip().say("499").want().say("500").wantAnswer("500")
}

func TestAnAnswerTakesAKeyOutOfService(t *testing.T) {
	b := vanBench(t, cabinet.ChooseKeypad, damage()).drive().press("1#")
	since := b.unread[1].Since
	b.want("key.answered", "key.out_of_service K1").restart().badge(dan)
	if why := b.unread[0].Reason; !strings.HasSuffix(why, "out of service: Damage") {
		t.Errorf("refused with %q", why)
	}
	b.want("access.denied out_of_service")

	// A policy from before the server heard of the fault changes nothing.
	b.edit(func(p *decision.Policy) { p.Keys[0].ServiceAsOf = since.Add(-time.Second) }).badge(dan).want("access.denied out_of_service")
	b.lend(cat, 1).handOver("K1", cat, dan).want("request.refused out_of_service")
	b.badge(cat).press("1#").bring(1, 1).want("access.granted", "key.returned")

	// A clock that is behind the last repair loses no fault.
	b.edit(func(p *decision.Policy) { p.Keys[0].ServiceAsOf = since.Add(48 * time.Hour) }).drive()
	b.press("1#").skip().badge(dan).want("access.denied out_of_service")
}

func TestAKeyThatIsOutOfServiceComesBack(t *testing.T) {
	b := vanBench(t, cabinet.ChooseNone, damage()).badge(dan).take(1).skip()
	b.edit(func(p *decision.Policy) { p.Keys[0].OutOfService = "Brakes" })
	b.badge(dan).bring(1, 1).want("access.granted", "key.returned").wantPrompt("").badge(dan).want("access.denied out_of_service")
}

func TestWhoLooksAfterAPoolGetsAFaultyKeyOnlyByChoice(t *testing.T) {
	pool := func(p *decision.Policy) { p.KeyGroups[0].Pool, p.Keys[0].OutOfService = true, "Brakes" }
	vanBench(t, cabinet.ChooseNone).edit(pool).badge(cat).want("access.granted K2")
	choices := vanBench(t, cabinet.ChooseKiosk).edit(pool).badge(cat).screen().Session.Choices
	if len(choices) != 2 || choices[0].OutOfService != "Brakes" || choices[1].Key != "K2" {
		t.Errorf("the choices are %+v", choices)
	}
}

func TestAKioskOffersOthersKeysOnlyWhenAsked(t *testing.T) {
	b := vanBench(t, cabinet.ChooseKiosk).lend(ann, 1)
	if choices := b.badge(bob).screen().Session.Choices; len(choices) != 2 || choices[0].Key != "K2" {
		t.Errorf("unasked, the choices are %+v", choices)
	}
	if choices := b.press("**").badge(bob).screen().Session.Choices; len(choices) != 3 || !choices[0].ForOther {
		t.Errorf("when asked, the choices are %+v", choices)
	}
}

func TestAnswersInNormalForm(t *testing.T) {
	e := engineOf(t, school())
	text := decision.Question{Name: "Remarks", Kind: decision.AskText}
	for _, c := range []struct {
		q          decision.Question
		text, want string
	}{
		{mileage(), " 007.50 ", "7.5"}, {mileage(), "12,345", ""}, {mileage(), "1e5", ""}, {mileage(), "-1", ""}, {mileage(), "NaN", ""},
		{mileage(), strings.Repeat("9", 16), ""}, {damage(), "YES", "yes"}, {damage(), "maybe", ""},
		{text, "left\r\nmirror\x00", "left mirror"}, {text, strings.Repeat("é", cabinet.MaxAnswer+1), ""},
	} {
		got, verdict := cabinet.Answer{Key: "K1", Question: c.q, Text: c.text}.Check(e, decision.Replies{})
		if got.Comment != c.want || verdict.Granted != (c.want != "") {
			t.Errorf("%s %q = %q (%s), want %q", c.q.Name, c.text, got.Comment, verdict.Reason, c.want)
		}
	}
}
