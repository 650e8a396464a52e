package web

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/search"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/pdf"
	"github.com/keyward-project/keyward/internal/server/stocktake"
)

const stocktakesPath = "/desk/stocktakes"

func (a *app) stocktakeRoutes() []route {
	views := can(authz.View, authz.Keys)
	return []route{
		{"GET " + stocktakesPath, views, a.stocktakes},
		{"POST " + stocktakesPath, deskAccess, a.startStocktake},
		{"GET " + stocktakesPath + "/{id}", views, a.stocktake},
		{"GET " + stocktakesPath + "/{id}/pdf", views, a.printStocktake},
		{"POST " + stocktakesPath + "/{id}/scan", deskAccess, a.scanIntoStocktake},
		{"POST " + stocktakesPath + "/{id}/mark", deskAccess, a.markInStocktake},
		{"POST " + stocktakesPath + "/{id}/ask", deskAccess, a.askHolders},
		{"POST " + stocktakesPath + "/{id}/finish", deskAccess, a.finishStocktake},
		{"POST " + stocktakesPath + "/{id}/discard", deskAccess, a.discardStocktake},
		{"POST /my-keys/confirm", canOwn(authz.View), a.confirmOwnKey},
		{"GET " + stocktake.ConfirmPath, anyone, a.confirmationByLink},
		{"POST " + stocktake.ConfirmPath, anyone, a.confirmKeyByLink},
	}
}

type stocktakesPage struct {
	List   []stocktake.Summary
	Groups []decision.Group
}

func (a *app) stocktakes(c *call) (reply, error) {
	list, errList := a.Stocktakes.List(c.ctx, c.who)
	groups, err := a.Admin.Groups(c.ctx, c.who, decision.KindKeyGroup)
	sortGroups(c.Locale, groups)
	return page{"stocktakes", stocktakesPage{list, groups}}, cmp.Or(errList, err)
}

func (a *app) startStocktake(c *call) (reply, error) {
	group := number[decision.GroupID](c, "group")
	if c.err != nil {
		return nil, c.err
	}
	id, err := a.Stocktakes.Start(c.ctx, c.who, group)
	return redirect{path: fmt.Sprint(stocktakesPath, "/", id)}, err
}

type stocktakePage struct {
	stocktake.Count
	Path    string
	Open    bool
	CanMail bool
	Figures []verdictFigure
	Rows    []stocktakeRow
	Pager   pager
}

type verdictFigure struct {
	Verdict stocktake.Verdict
	Tag     tag
	Count   int
}

type stocktakeRow struct {
	stocktake.Line
	Tag     tag
	Buttons []markButton
}

type markButton struct {
	Label  locale.Phrase
	Action string
}

func verdictTag(v stocktake.Verdict) tag {
	switch v {
	case stocktake.Difference:
		return tag{toneBad, "alert", locale.T("Difference")}
	case stocktake.Unchecked:
		return tag{toneWarn, "question", locale.T("Not checked")}
	case stocktake.NotExpected:
		return tag{tonePlain, "minus", locale.T("Not expected")}
	default:
		return tag{toneGood, "check", locale.T("Accounted for")}
	}
}

func (a *app) stocktake(c *call) (reply, error) {
	count, errCount := a.Stocktakes.Get(c.ctx, c.who, pathID[int64](c))
	names, err := a.Admin.Directory(c.ctx, c.who)
	if err := cmp.Or(errCount, err); err != nil {
		return nil, err
	}
	data := stocktakePage{Count: count, Path: fmt.Sprint(stocktakesPath, "/", count.ID), Open: count.Finished.IsZero()}
	data.CanMail = data.Open && a.Stocktakes.CanMail() && slices.ContainsFunc(count.Lines, func(l stocktake.Line) bool {
		return l.Finding == stocktake.Unconfirmed && names.Operates(l.Key)
	})
	var lines []stocktake.Line
	for _, verdict := range stocktake.Verdicts() {
		with := count.With(verdict)
		lines, data.Figures = append(lines, with...), append(data.Figures, verdictFigure{verdict, verdictTag(verdict), len(with)})
	}
	if data.Open {
		lines = count.Lines // a row must not move from under the pointer when it is ticked
	}
	words, verdict := search.NewQuery(c.text("q")), stocktake.Verdict(c.text("show"))
	lines, data.Pager = pageOf(c, slices.DeleteFunc(slices.Clone(lines), func(l stocktake.Line) bool {
		return verdict != "" && l.Verdict != verdict || !words.Matches(string(l.Key), l.Label, l.OnRecord().In(c.Locale))
	}))
	for _, line := range lines {
		row := stocktakeRow{Line: line, Tag: verdictTag(line.Verdict)}
		if data.Open && names.Operates(line.Key) {
			row.Buttons = markButtons(data.Path, line)
		}
		data.Rows = append(data.Rows, row)
	}
	return page{"stocktake", data}, c.err
}

func markButtons(path string, line stocktake.Line) []markButton {
	button := func(label locale.Phrase, mark stocktake.Mark) markButton {
		return markButton{label, link(path+"/mark", "key", line.Key, "loan", line.Loan, "mark", mark)}
	}
	switch {
	case line.Finding == stocktake.Deleted || line.Finding == stocktake.Sensed:
		return nil
	case line.Mark != stocktake.Unmarked && line.Verdict != stocktake.Unchecked && line.Finding != stocktake.SlotEmpty && line.Finding != stocktake.Lost:
		return []markButton{button(locale.T("Undo"), stocktake.Unmarked)}
	case line.State == decision.Issued:
		return []markButton{button(locale.T("Holder has it"), stocktake.Held), button(locale.T("It is here"), stocktake.Here)}
	case line.State == decision.Missing:
		return []markButton{button(locale.T("It is here"), stocktake.Here)}
	}
	return []markButton{button(locale.T("It is here"), stocktake.Here), button(locale.T("Not here"), stocktake.Absent)}
}

func (a *app) printStocktake(c *call) (reply, error) {
	id := pathID[int64](c)
	file, err := a.Stocktakes.Print(c.ctx, c.who, id)
	return downloadOf(fmt.Sprintf("stocktake-%d.pdf", id), pdf.ContentType, file), err
}

// scanResult is what became of one scan: data for the script, which keeps the page, or else a message.
type scanResult struct {
	Text    string `json:"text"`
	Warning bool   `json:"warning"`
}

func (r scanResult) send(a *app, c *call) error {
	if !c.fromScript() {
		return redirect{message: locale.Verbatim(r.Text), warning: r.Warning}.send(a, c)
	}
	c.w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(c.w).Encode(r) // fails only if the client has gone
	return nil
}

func (a *app) scanIntoStocktake(c *call) (reply, error) {
	key, err := a.Admin.ScanKey(c.ctx, c.who.WithoutOwnKeys(), c.text("code"))
	if err != nil {
		return nil, err
	}
	line, err := a.Stocktakes.Mark(c.ctx, c.who, pathID[int64](c), key.ID, "", stocktake.Here)
	return scanResult{keyName(line.Key, line.Label) + ": " + line.Explanation, line.Verdict != stocktake.Accounted}, err
}

func (a *app) markInStocktake(c *call) (reply, error) {
	_, err := a.Stocktakes.Mark(c.ctx, c.who, pathID[int64](c), c.key(), c.loan(), stocktake.Mark(c.text("mark")))
	return redirect{}, err
}

func (a *app) askHolders(c *call) (reply, error) {
	m, err := a.Stocktakes.Ask(c.ctx, c.who, pathID[int64](c))
	return redirect{message: locale.Verbatim(m.In(c.Locale) + " " + sentence(m.Failure)), warning: m.Left > 0, instruction: true}, err
}

func (a *app) finishStocktake(c *call) (reply, error) {
	id := pathID[int64](c)
	return done("The stocktake is finished.").to(fmt.Sprint(stocktakesPath, "/", id)), a.Stocktakes.Finish(c.ctx, c.who, id)
}

func (a *app) discardStocktake(c *call) (reply, error) {
	return done("The stocktake is discarded.").to(stocktakesPath), a.Stocktakes.Discard(c.ctx, c.who, pathID[int64](c))
}
