package web

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"maps"
	"mime/multipart"
	"net/http"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/policy/tables"
	"github.com/keyward-project/keyward/internal/policy/transfer"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/source"
)

const (
	maxUpload = transfer.MaxBytes + maxForm
	// uploadInMemory is how much of an upload stays out of a temporary file.
	uploadInMemory = 16 << 20
)

var errUploadTooLarge = invalid("the file is larger than the limit of %d MiB", transfer.MaxBytes>>20)

// importForm is the form of an import as it was sent. The server keeps nothing
// between a preview and the import, so each brings the file and every choice.
type importForm struct {
	source.Upload
	file    multipart.File
	header  *multipart.FileHeader
	answers importAnswers
	// sheets describes the file once it has been read.
	sheets []tables.Sheet
}

func (a *app) showImport(c *call) (reply, error) {
	p, err := a.newImportPage(c)
	return page{"settings-import", p}, err
}

func (a *app) newImportPage(c *call) (p importPage, err error) {
	if p.MayUseSources = source.CanRun(c.who); !p.MayUseSources {
		return p, nil
	}
	sources, err := a.Sources.List(c.ctx, c.who)
	for _, s := range sources {
		if s.Kind == source.Sheet {
			p.Sources = append(p.Sources, s.Name)
		}
	}
	return p, err
}

// importFile previews an upload or, if the field "seen" shows that this very
// upload has been previewed on the site as it stands, imports it.
func (a *app) importFile(c *call) (answer reply, err error) {
	defer func() {
		if c.r.MultipartForm != nil {
			err = errors.Join(err, c.r.MultipartForm.RemoveAll())
		}
		if errors.Is(err, errkind.ErrInvalid) {
			err = invalid("%s", importProblem(c.Locale, err, "below"))
		}
	}()
	f, err := readImportForm(c)
	if err != nil {
		return nil, err
	}
	defer f.file.Close()
	seen, plan, _ := strings.Cut(c.text("seen"), ".")
	if seen == "" {
		return a.previewImport(c, f)
	}
	sum, err := f.sum()
	if err != nil {
		return nil, err
	}
	if seen != sum || plan == "" {
		return nil, errkind.Errorf(errkind.ErrConflict, "the file or the options have changed since the preview (preview it again)")
	}
	f.File.Previewed = plan
	if f.Source != "" {
		return a.applyAsSource(c, f)
	}
	file, err := a.readPlain(c, f)
	if err != nil {
		return nil, err
	}
	result, err := a.Admin.Apply(c.ctx, c.who, admin.Import(file))
	return doneWith(changesIn(result.Counts), "Imported: %s record changed.", "Imported: %s records changed.").withWarnings(result.Warnings), err
}

// applyAsSource approves the run too: its preview has named everyone who leaves.
func (a *app) applyAsSource(c *call, f *importForm) (reply, error) {
	run, err := a.runSource(c, f, source.Options{Approve: true})
	answer := done("Imported: %s joined, %s changed and %s left.", c.Number(run.Counts.Joined), c.Number(run.Counts.Changed), c.Number(run.Counts.Left))
	var warnings []string
	if n := len(run.Questions); n > 0 {
		warnings = append(warnings, c.N(n, "%s row waits for an answer under Sources", "%s rows wait for an answer under Sources"))
	}
	if n := len(run.Faults); n > 0 {
		warnings = append(warnings, c.N(n, "the source's page lists %s fault", "the source's page lists %s faults"))
	}
	return answer.withWarnings(warnings), err
}

func readImportForm(c *call) (*importForm, error) {
	if c.r.ContentLength > maxUpload {
		return nil, errUploadTooLarge
	}
	c.r.Body = http.MaxBytesReader(c.w, c.r.Body, maxUpload)
	err := c.r.ParseMultipartForm(uploadInMemory)
	if _, large := errors.AsType[*http.MaxBytesError](err); large {
		return nil, errUploadTooLarge
	} else if err != nil {
		return nil, invalid("the upload cannot be read: %v", err)
	}
	c.values = c.r.Form
	f := &importForm{answers: readAnswers(c)}
	f.File = transfer.Options{Locale: c.Locale, Encoding: c.text("encoding"), BadgeFormat: c.text("badge_format")}
	f.File.Describe = func(s tables.Sheet) { f.sheets = append(f.sheets, s) }
	// The form hides the fields of the other kind of import.
	if f.Source = c.text("source"); f.Source != "" {
		f.Missing = source.Missing(c.text("missing"))
	} else {
		f.File.Prune, f.File.Force, f.File.Resolution = c.checked("prune"), c.checked("force"), decision.Resolution(c.text("resolution"))
	}
	pairs := slices.DeleteFunc(slices.Clone(c.values["map"]), func(pair string) bool { return pair == "" })
	if f.File.Mapping, err = tables.ParseMapping(pairs, nil); err != nil {
		return nil, invalid("%w", err)
	}
	if f.file, f.header, err = c.r.FormFile("file"); err != nil {
		return nil, invalid("choose a file to import")
	}
	return f, nil
}

func (f *importForm) content() io.Reader { return io.NewSectionReader(f.file, 0, f.header.Size) }

// sum sums up the file together with every choice.
func (f *importForm) sum() (string, error) {
	hash, o := sha256.New(), f.File
	// Maps are printed in the order of their keys.
	fmt.Fprintf(hash, "%q %q %q %t %t %q %q %q %q %q\n",
		f.header.Filename, f.Source, f.Missing, o.Prune, o.Force, o.Encoding, o.BadgeFormat, o.Resolution, o.Mapping, f.answers)
	_, err := io.Copy(hash, f.content())
	return fmt.Sprintf("%x", hash.Sum(nil)), err
}

func (a *app) readImport(c *call, f *importForm, options transfer.Options) (*transfer.Source, error) {
	f.sheets = nil
	return a.Admin.ReadImport(c.ctx, c.who, f.content(), f.header.Filename, options)
}

func (a *app) readPlain(c *call, f *importForm) (*transfer.Source, error) {
	options := f.File
	options.Answers = f.answers.byLine()
	return a.readImport(c, f, options)
}

func (a *app) runSource(c *call, f *importForm, options source.Options) (source.Result, error) {
	options.Answers = f.answers.forSource()
	read := func(how transfer.Options) (*transfer.Source, error) { return a.readImport(c, f, how) }
	return a.Sources.RunFile(c.ctx, c.who, f.Upload, read, options)
}

func (a *app) previewImport(c *call, f *importForm) (reply, error) {
	p, err := a.tryImport(c, f)
	if err == nil && c.checked("all_same") && f.answers.addSame(p.Questions) {
		p, err = a.tryImport(c, f)
	}
	p.Sheets = describeSheets(f.sheets, f.File.Mapping)
	p.Open, p.Questions = len(p.Questions), p.Questions[:min(len(p.Questions), maxAsked)]
	p.Answered = len(f.answers)
	for _, question := range slices.Sorted(maps.Keys(f.answers)) {
		p.Answers += question + "=" + f.answers[question] + "\n"
	}
	// Another choice of a column or an answer may mend the fault, so those stay in view.
	if errors.Is(err, errkind.ErrInvalid) && (len(p.Sheets) > 0 || p.Answered > 0) {
		p.Problem = sentence(importProblem(c.Locale, err, "above"))
		return refusedImport{page{"settings-import", p}}, nil
	}
	return page{"settings-import", p}, err
}

// tryImport returns the page with a preview or, if a plain import has questions, with only those.
func (a *app) tryImport(c *call, f *importForm) (importPage, error) {
	p, err := a.newImportPage(c)
	if err != nil {
		return p, err
	}
	names, err := a.Admin.Directory(c.ctx, c.who)
	if err != nil {
		return p, err
	}
	if p.Offset = number[int](c, "offset"); c.err != nil {
		return p, c.err
	}
	var plan string
	window := admin.Window{Offset: p.Offset, Limit: importRows}
	if f.Source != "" {
		run, err := a.runSource(c, f, source.Options{DryRun: true, Window: window})
		if err != nil {
			return p, err
		}
		p.showRun(c, run, names)
		p.Questions, plan = sourceQuestions(run.Questions), run.Plan
	} else {
		file, err := a.readPlain(c, f)
		if err != nil {
			return p, err
		}
		found, err := a.Admin.PreviewPeople(c.ctx, c.who, file, window)
		if asked, ok := errors.AsType[*transfer.QuestionError](err); ok {
			groups, err := a.tree(c, peopleTree)
			p.Questions = plainQuestions(asked.Questions, groups)
			return p, err
		} else if err != nil {
			return p, err
		}
		p.showPlain(c, found, names)
		plan = found.Plan
	}
	sum, err := f.sum()
	p.Seen = sum + "." + plan
	return p, err
}

// refusedImport is the page of a file that cannot be imported as it stands.
type refusedImport struct{ page }

func (r refusedImport) send(a *app, c *call) error {
	if c.fromScript() {
		// The script takes any other status for bare text.
		return r.write(a, c, http.StatusOK)
	}
	return r.write(a, c, http.StatusBadRequest)
}

// importProblem points a fault in the file to the form, in place of the command's
// flags. where says where the form's options are. A translation is never read on
// the command line, so it may speak of the form itself: flags that it keeps are replaced.
func importProblem(l *locale.Locale, err error, where string) string {
	flags := strings.NewReplacer(
		"--badge-format", l.Quote(l.T("Format of bare card numbers")), "--encoding", l.Quote(l.T("Encoding")), "--force", l.Quote(l.T("Even if that is all of them")),
		"--prune", l.Quote(l.T("Remove what the file's lists leave out")), "--source", l.Quote(l.T("Source")),
		"--map", l.T("option of the import form|the choice under its heading"), "--ignore", l.T("option of the import form|the choice under its heading"),
	)
	if l == nil {
		flags = strings.NewReplacer(
			"pass --badge-format", "choose the format "+where, "like --encoding", where+", like", "--encoding", "the encoding "+where,
			"pass --force", `tick "Even if that is all of them" `+where, "without --prune", "without removing", "with --source", where,
			"with --map", "below", "leave it out with --ignore", "ignore it", "with --ignore", "below",
		)
	}
	return l.T("nothing was imported: %s", flags.Replace(l.Error(err)))
}
