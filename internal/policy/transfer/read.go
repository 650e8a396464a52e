// Package transfer moves a policy in and out of files.
//
// An import has two steps. [Read] parses a [Source] without looking at the
// policy. [Source.Plan] then works out the one change that makes the policy say
// what the source says. It adds and updates, and leaves alone every record and
// field that the source does not mention. Importing a source again changes
// nothing, and no import lifts a block or a lockdown. A fault anywhere refuses
// the whole source, with its file, line and cause.
package transfer

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/policy/ics"
	"github.com/keyward-project/keyward/internal/policy/policyfile"
	"github.com/keyward-project/keyward/internal/policy/tables"
	"github.com/keyward-project/keyward/internal/yamlfile"
)

// MaxBytes is the size of the largest source.
const MaxBytes = tables.MaxBytes

// ErrTooLarge refuses a source of more than [MaxBytes].
var ErrTooLarge = tables.ErrTooLarge

// progressStep is how many records pass between two reports.
const progressStep = 50_000

// Options shape an import. The zero value is valid.
type Options struct {
	// Locale is the language of notes and questions. Errors are English until they are translated.
	Locale *locale.Locale
	// Resolution overrides the source's own, and the policy's.
	Resolution decision.Resolution
	// Prune removes the records that the source's lists leave out.
	Prune bool
	// Force prunes even by an empty list, or by a lone list that matches nothing.
	Force bool
	// Previewed, unless empty, is the [Plan.Version] that the plan must have.
	Previewed string
	// Began, unless nil, is the policy from before the source was read. Whoever
	// has been disabled since then stays so.
	Began *decision.Engine
	// Encoding names the code page of files that are not Unicode.
	Encoding string
	// BadgeFormat is the format of card numbers that a table gives bare.
	BadgeFormat string
	// Calendar names the calendar that an iCalendar file fills, in place of the file's own name for it.
	Calendar string
	// Mapping says what a table's columns hold, and each of its headings must be
	// there. Remembered is an earlier one, which counts for the other headings.
	Mapping, Remembered tables.Mapping
	// Answers says whom the rows of a [QuestionError] mean, by their line: one of the
	// candidates, or with zero a new person.
	Answers map[int]decision.PersonID
	// AsSource reads the file for [Source.People]: its ids are not the site's, and a
	// class or a department is a group.
	AsSource bool
	// Describe is told the columns of each table, also of one that is then refused.
	Describe func(tables.Sheet)
	// Progress is called now and then during a long import.
	Progress func(Progress)
}

// Progress is how far an import has come.
type Progress struct {
	Stage string `json:"stage"`
	// Done counts the records of this stage so far, and may be zero.
	Done int `json:"done"`
}

func (p Progress) String() string {
	if p.Done == 0 {
		return p.Stage
	}
	return fmt.Sprintf("%s: %d", p.Stage, p.Done)
}

func (o Options) report(stage string, done int) {
	if o.Progress != nil {
		o.Progress(Progress{stage, done})
	}
}

// forTables checks the options, and returns those that concern reading.
func (o Options) forTables() (t tables.Options, err error) {
	t.Locale = o.Locale
	if r := o.Resolution; r != "" && r != decision.Nearest && r != decision.Flat {
		return t, locale.Errorf("unknown resolution %q (use nearest or flat)", o.Resolution)
	}
	if o.Encoding != "" {
		if t.Encoding, err = tables.LookUpEncoding(o.Encoding); err != nil {
			return t, err
		}
	}
	if err := o.Mapping.Check(); err != nil {
		return t, err
	}
	if o.Began != nil {
		t.Zone = o.Began.Location()
	}
	t.BadgeFormat, t.Mapping, t.Remembered, t.AsSource, t.Describe = o.BadgeFormat, o.Mapping, o.Remembered, o.AsSource, o.Describe
	t.Progress = func(file string, rows int) { o.report("reading "+file, rows) }
	return t, tables.CheckBadgeFormat(o.BadgeFormat)
}

// Source is a parsed file or folder. It can be planned any number of times.
type Source struct {
	doc     *policyfile.Document
	notes   []string
	options Options
	// The rest is as in [tables.Result].
	externalIDs         map[int]string
	partial, addsBadges bool
}

// Read parses a file or a folder of tables.
func Read(path string, options Options) (*Source, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	switch info, err := f.Stat(); {
	case err != nil:
		return nil, err
	case info.IsDir() && options.Calendar != "":
		return nil, &yamlfile.Error{File: path, Err: locale.Errorf("a calendar is imported from one .ics file, not from a folder")}
	case info.IsDir():
		return parse(options, func(o tables.Options) (tables.Result, error) {
			return tables.ReadFolder(os.DirFS(path), path, o)
		})
	case info.Size() > MaxBytes:
		return nil, &yamlfile.Error{File: path, Err: ErrTooLarge}
	}
	return ReadUpload(f, path, options)
}

// ReadUpload parses a policy file, a CSV file, a workbook, or a zip archive of
// tables. name is for errors and for telling the formats apart, and is never opened.
func ReadUpload(r io.Reader, name string, options Options) (*Source, error) {
	return parse(options, func(o tables.Options) (tables.Result, error) {
		raw, err := tables.ReadAll(r)
		switch {
		case err != nil:
			return tables.Result{}, &yamlfile.Error{File: name, Err: err}
		case options.Calendar != "" || ics.Is(name, raw):
			return readCalendar(raw, name, o, options)
		case bytes.HasPrefix(raw, []byte("PK\x03\x04")):
			return tables.ReadArchive(raw, name, o)
		case bytes.HasPrefix(raw, []byte("\xD0\xCF\x11\xE0")):
			return tables.Result{}, &yamlfile.Error{File: name, Err: locale.Errorf("this workbook has the old .xls format, or a password (save it as .xlsx without one, or as CSV)")}
		}
		text, err := tables.ToUTF8(raw, name, o.Encoding)
		if err != nil {
			return tables.Result{}, err
		}
		switch {
		case tables.IsESPRFIDBackup(text):
			return tables.ReadESPRFIDBackup(text, name, o)
		case !isPolicyFile(name, text):
			return tables.ReadCSV(text, name, o)
		}
		doc, err := policyfile.Read(text, name, func(people int) { o.Progress(name, people) })
		return tables.Result{Document: doc}, err
	})
}

func parse(options Options, read func(tables.Options) (tables.Result, error)) (*Source, error) {
	o, err := options.forTables()
	if err != nil {
		return nil, err
	}
	result, err := read(o)
	if err != nil {
		return nil, err
	}
	switch whole := &result.Document.Site.At; {
	case len(options.Mapping) > 0 && !result.Document.Tabular:
		return nil, whole.Wrap(locale.Errorf("a policy file has no columns to map or ignore"))
	case options.Prune && result.Partial:
		return nil, whole.Wrap(locale.Errorf("the file lists only changes, so pruning would remove everyone else (import it without --prune)"))
	}
	return &Source{
		doc: result.Document, notes: result.Notes, options: options,
		externalIDs: result.ExternalIDs, partial: result.Partial, addsBadges: result.AddsBadges,
	}, nil
}

// isPolicyFile goes by the extension or, without a telling one, by whether the
// first line starts as YAML or JSON does.
func isPolicyFile(name string, text []byte) bool {
	switch strings.ToLower(filepath.Ext(name)) {
	case ".yaml", ".yml", ".json":
		return true
	case ".csv", ".tsv":
		return false
	}
	first, _, _ := bytes.Cut(bytes.TrimSpace(text), []byte("\n"))
	key, _, isKey := bytes.Cut(first, []byte(":"))
	return bytes.IndexAny(first, "#{-%") == 0 || isKey && len(bytes.Trim(key, "abcdefghijklmnopqrstuvwxyz_")) == 0
}
