package web

import (
	"cmp"
	"net/url"
	"strings"

	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/source"
)

const sourcesPath = "/settings/sources"

func (a *app) sourceRoutes() []route {
	view, run := access{allows: source.CanView}, access{allows: source.CanRun}
	return []route{
		{"GET /settings/sources", view, a.sources},
		{"GET /settings/sources/{name}", view, a.source},
		{"GET /settings/sources/{name}/try", run, a.tryDirectory},
		{"POST /settings/sources/{name}/run", run, a.runDirectory},
		{"GET /settings/sources/{name}/held", view, a.heldRun},
		{"POST /settings/sources/{name}/approve", run, a.approveRun},
		{"POST /settings/sources/{name}/reject", run, a.rejectRun},
		{"GET /settings/sources/{name}/questions", view, a.sourceQuestions},
		{"POST /settings/sources/{name}/questions", run, a.answerQuestions},
		{"GET /settings/sources/{name}/rename", run, a.renameSourceForm},
		{"POST /settings/sources/{name}/rename", run, a.renameSource},
		{"POST /settings/sources/{name}/delete", run, a.deleteSource},
	}
}

// showsSources says whether Settings has the tab, which a site without sources is spared.
func (a *app) showsSources(c *call) bool {
	if !strings.HasPrefix(c.r.URL.Path, "/settings") || !source.CanView(c.who) {
		return false
	}
	used, _ := a.Sources.InUse(c.ctx) // the page itself reports a database that fails
	return used
}

func sourcePath(name string) string { return sourcesPath + "/" + url.PathEscape(name) }

type sourceRow struct {
	source.Status
	// CanRun says that the viewer may approve, answer, rename and delete.
	CanRun bool
}

func (s sourceRow) Path() string { return sourcePath(s.Name) }

func (s sourceRow) KindName() locale.Phrase {
	if s.Kind == source.Sheet {
		return locale.T("Sheet")
	}
	return locale.Verbatim(strings.ToUpper(string(s.Kind)))
}

// Standing speaks of the last run: whether a sheet is due, or a SCIM client has
// fallen silent, is not known.
func (s sourceRow) Standing() tag {
	switch {
	case s.Failure != "":
		return tag{toneBad, "offline", locale.T("Not working")}
	case s.Held:
		return tag{toneWarn, "clock", locale.T("Waits for approval")}
	case s.Questions > 0:
		return tag{toneWarn, "question", locale.N(s.Questions, "%s question", "%s questions")}
	case len(s.Faults) > 0:
		return tag{toneWarn, "alert", locale.T("Last run had faults")}
	default:
		return tag{toneGood, "check", locale.T("Last run worked")}
	}
}

func (a *app) sources(c *call) (reply, error) {
	list, err := a.Sources.List(c.ctx, c.who)
	var rows []sourceRow
	for _, s := range list {
		rows = append(rows, sourceRow{Status: s})
	}
	return page{"settings-sources", rows}, err
}

func (a *app) sourceOf(c *call) (sourceRow, error) {
	status, err := a.Sources.Get(c.ctx, c.who, c.r.PathValue("name"))
	return sourceRow{status, source.CanRun(c.who)}, err
}

// changeRow is what the template "source-changes" shows of one person.
type changeRow struct{ source.Change }

func (r changeRow) Tag() tag {
	switch r.Action {
	case source.Leaves:
		return tag{toneBad, "minus", locale.T("Leaves")}
	case source.Joins:
		return tag{toneGood, "plus", locale.T("Joins")}
	case source.Adopted:
		return tag{toneInfo, "person", locale.T("Already here")}
	default:
		return tag{tonePlain, "edit", locale.T("Changes")}
	}
}

// Details leaves out what the action and the name already say.
func (r changeRow) Details() (fields []source.FieldChange) {
	for _, f := range r.Fields {
		joinsDisabled := r.Action == source.Joins && f.Field == "disabled" && f.To == "yes"
		if joinsDisabled {
			fields = append(fields, source.FieldChange{Field: f.Field})
		} else if f.Field != "disabled" && (f.Field != "name" || f.From != "" || r.Action != source.Joins) {
			fields = append(fields, f)
		}
	}
	return fields
}

func changeRows(changes []source.Change) (rows []changeRow) {
	for _, c := range changes {
		rows = append(rows, changeRow{c})
	}
	return rows
}

type sourcePage struct {
	sourceRow
	Changes  []changeRow
	Unlisted int
	// Configured says that this server can read the source, which is then a directory.
	Configured bool
}

func (a *app) source(c *call) (reply, error) {
	s, err := a.sourceOf(c)
	if err != nil {
		return nil, err
	}
	p := sourcePage{sourceRow: s}
	p.Configured, err = a.Directories.Has(c.ctx, s.Name)
	if last := s.LastChange; last != nil {
		p.Changes = changeRows(last.Changes)
		p.Unlisted = last.Counts.Joined + last.Counts.Left + last.Counts.Changed - len(last.Changes)
	}
	return page{"settings-source", p}, err
}

type runPage struct {
	sourceRow
	Run     source.Result
	Changes []changeRow
	Pager   pager
	Access  *preview
}

func (a *app) heldRun(c *call) (reply, error) {
	s, err := a.sourceOf(c)
	if err != nil || !s.Held {
		return redirect{path: s.Path()}, err
	}
	run, err := a.Sources.Waiting(c.ctx, c.who, s.Name, admin.Window{Limit: maxPreviewed})
	if err != nil {
		return nil, err
	}
	return a.showRun(c, "settings-source-held", s, run)
}

// showRun shows a run that has not been made.
func (a *app) showRun(c *call, template string, s sourceRow, run source.Result) (reply, error) {
	p := runPage{sourceRow: s, Run: run}
	p.Changes, p.Pager = pageOf(c, changeRows(run.Changes))
	if run.Access != nil {
		access, err := a.previewOf(c, *run.Access)
		if err != nil {
			return nil, err
		}
		p.Access = &access
	}
	return page{template, p}, c.err
}

func (a *app) approveRun(c *call) (reply, error) {
	if c.text("plan") == "" {
		return nil, invalid("the form does not say which run was reviewed (open the review again)")
	}
	name := c.r.PathValue("name")
	_, err := a.Sources.Approve(c.ctx, c.who, name, source.Options{Approve: true, Previewed: c.text("plan")})
	return done("The run is approved and made.").to(sourcePath(name)), err
}

func (a *app) rejectRun(c *call) (reply, error) {
	name := c.r.PathValue("name")
	return done("The run is discarded.").to(sourcePath(name)), a.Sources.Reject(c.ctx, c.who, name)
}

type questionsPage struct {
	sourceRow
	Open  []source.Question
	Pager pager
	// Again says that the questions are those that were skipped.
	Again bool
}

func (a *app) sourceQuestions(c *call) (reply, error) {
	s, err := a.sourceOf(c)
	if err != nil {
		return nil, err
	}
	p := questionsPage{sourceRow: s, Again: c.text("show") == "skipped"}
	var waiting source.Result
	if p.Again {
		waiting.Questions, err = a.Sources.Skipped(c.ctx, c.who, s.Name)
	} else {
		waiting, err = a.Sources.Waiting(c.ctx, c.who, s.Name, admin.Window{Limit: 1})
	}
	p.Open, p.Pager = pageOf(c, waiting.Questions)
	return page{"settings-source-questions", p}, cmp.Or(err, c.err)
}

// answerQuestions reads a field "answer QUESTION" for each answer: a choice, or a candidate's id.
func (a *app) answerQuestions(c *call) (reply, error) {
	var answers []source.Answer
	for field := range c.values {
		question, ok := strings.CutPrefix(field, "answer ")
		answer := source.Answer{Question: question, Choice: source.Choice(c.text(field))}
		if !ok || answer.Choice == "" {
			continue
		}
		if answer.Choice != source.Other && answer.Choice != source.Skip {
			answer.Choice, answer.Candidate = source.Same, number[int64](c, field)
		}
		answers = append(answers, answer)
	}
	if c.err != nil {
		return nil, c.err
	}
	name := c.r.PathValue("name")
	_, err := a.Sources.Approve(c.ctx, c.who, name, source.Options{Answers: answers})
	return doneWith(len(answers), "%s answer is saved.", "%s answers are saved.").to(sourcePath(name)), err
}

func (a *app) renameSourceForm(c *call) (reply, error) {
	s, err := a.sourceOf(c)
	return page{"settings-source-rename", s}, err
}

func (a *app) renameSource(c *call) (reply, error) {
	return done("The source is renamed.").to(sourcePath(c.text("name"))), a.Sources.Rename(c.ctx, c.who, c.r.PathValue("name"), c.text("name"))
}

func (a *app) deleteSource(c *call) (reply, error) {
	name := c.r.PathValue("name")
	return done("The source %s is deleted. Its people stay.", name).to(sourcesPath), a.Sources.Delete(c.ctx, c.who, name)
}

// keeperRow is the source on a person's page.
type keeperRow struct {
	source.Keeper
	// Path is empty for a viewer who may not see sources.
	Path string
}

func (k keeperRow) FieldNames() locale.Phrase {
	var names []locale.Phrase
	for _, field := range k.Fields {
		names = append(names, message.FieldName(strings.Replace(field, "disabled", "status", 1)))
	}
	return locale.Func(func(l *locale.Locale) string {
		list := locale.Join(", ", names...).In(l)
		if l == nil { // English has the fields' names as a file spells them
			return strings.NewReplacer("pin", "PIN", "email", "e-mail").Replace(list)
		}
		return list
	})
}

func keeperRowOf(c *call, keeper source.Keeper) keeperRow {
	if !source.CanView(c.who) {
		return keeperRow{Keeper: keeper}
	}
	return keeperRow{keeper, sourcePath(keeper.Source)}
}
