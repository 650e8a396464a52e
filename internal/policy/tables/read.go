// Package tables reads and writes a policy as tables: CSV files, alone or in a
// folder, and workbooks.
//
// It takes files as spreadsheets save them, and gives the same document for
// each spelling of the same content. What could mean two things is refused with
// its file, line and cause. What it writes never becomes a formula.
package tables

import (
	"cmp"
	"io/fs"
	"maps"
	"path"
	"slices"
	"strings"
	"time"

	"golang.org/x/text/encoding"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/policy/policyfile"
	"github.com/keyward-project/keyward/internal/yamlfile"
)

// Options say what a file cannot say about itself. The zero value is valid.
type Options struct {
	// Locale is the language of notes, and of the problems of columns.
	Locale *locale.Locale
	// Encoding is the code page of CSV files that are not Unicode.
	Encoding encoding.Encoding
	// BadgeFormat is the format of bare card numbers.
	BadgeFormat string
	// Zone is the site's time zone, for exports that give an instant. Nil is this machine's.
	Zone *time.Location
	// Mapping says what columns hold, and each of its headings must be there.
	// Remembered is an earlier one, which counts for the other headings.
	Mapping, Remembered Mapping
	// AsSource reads people for a source: their ids are its own, and a class or a
	// department is a group.
	AsSource bool
	// Describe is told the columns of each sheet, also of one that is then refused.
	Describe func(Sheet)
	// Progress is told how many rows of a long table have been read.
	Progress func(file string, rows int)
}

// Result is what a set of tables says.
type Result struct {
	Document *policyfile.Document
	// Notes name the columns, sheets and files that were ignored.
	Notes []string
	// ExternalIDs holds a source's ids of people, by their line.
	ExternalIDs map[int]string
	// Partial says that the file lists only changes, so nobody is missing from it.
	Partial bool
	// AddsBadges says that people keep the badges that their rows leave out.
	AddsBadges bool
}

// reading is a [Result] in the making.
type reading struct {
	Result
	options Options
	tables  []table
	budget  *budget
	// mapping holds fields by [headingKey], and mappedKeys the keys that have met their column.
	mapping    map[string]string
	mappedKeys map[string]bool
	// seen holds the file of each table that has been read.
	seen map[string]string
}

// newReading starts on a source that takes size bytes as it is stored.
func newReading(source string, size int64, options Options) *reading {
	if options.Progress == nil {
		options.Progress = func(string, int) {}
	}
	doc := policyfile.NewDocument(source)
	doc.Tabular, doc.WholeGroupNames = true, map[string]bool{}
	return &reading{
		Result:  Result{Document: doc, ExternalIDs: map[int]string{}},
		options: options, tables: allTables(), budget: newBudget(size), seen: map[string]string{},
		mapping: options.Remembered.With(options.Mapping).byKey(), mappedKeys: map[string]bool{},
	}
}

func (r *reading) notef(format string, args ...any) {
	r.Notes = append(r.Notes, r.options.Locale.T(format, args...))
}

func (r *reading) result(source string) (Result, error) {
	if len(r.seen) == 0 {
		return Result{}, &yamlfile.Error{File: source, Err: locale.Errorf("it holds no table (name the files or sheets users, groups, doors and so on, as an export does)")}
	}
	r.Document.ImpliedGroups = r.Document.Lists[decision.KindGroup] == nil
	if err := r.checkMapping(); err != nil {
		return Result{}, &yamlfile.Error{File: source, Err: err}
	}
	return r.Result, nil
}

// checkMapping refuses a mapping whose column is missing, which is likely a typing
// mistake. A remembered one may be missing, unless it held the source's ids.
func (r *reading) checkMapping() error {
	all := r.options.Remembered.With(r.options.Mapping)
	for _, heading := range slices.Sorted(maps.Keys(all)) {
		_, given := r.options.Mapping[heading]
		switch field := all[heading]; {
		case r.mappedKeys[headingKey(heading)], field == Ignore:
		case given:
			return locale.Errorf("it has no column %q that could hold %s (check the mapping)", heading, field)
		case normal(field) == normal(ExternalID) && len(r.ExternalIDs) == 0 && len(r.Document.Lists[decision.KindPerson]) > 0:
			return locale.Errorf("it has no column %q, which held this source's ids (map the one that does to %s)", heading, ExternalID)
		default:
			r.notef("column %q held %s before, and is missing", heading, field)
		}
	}
	return nil
}

func (r *reading) tableNamed(name string) (table, bool) {
	for _, t := range r.tables {
		if slices.ContainsFunc(t.names, func(known string) bool { return normal(known) == normal(name) }) {
			return t, true
		}
	}
	return table{}, false
}

// skip passes over a file or sheet that is no table, unless its name looks like a
// typing mistake: leaving out the denies would open doors.
func (r *reading) skip(file, name string) error {
	for _, t := range r.tables {
		meant, ok := misspelt(name, t.names)
		if ok || strings.Contains(normal(name), normal(t.names[0])) && r.seen[t.names[0]] == "" {
			return &yamlfile.Error{File: file, Err: locale.Errorf("unknown table %q (rename it to %q, or move it away)", name, cmp.Or(meant, t.names[0]))}
		}
	}
	r.notef("%s is ignored: no table has that name", file)
	return nil
}

func stem(file string) string { return strings.TrimSuffix(path.Base(file), path.Ext(file)) }

// ReadCSV reads one file: the table that it is named after, or else the one
// that its header suggests.
func ReadCSV(raw []byte, file string, options Options) (Result, error) {
	r := newReading(file, int64(len(raw)), options)
	text, err := ToUTF8(raw, file, options.Encoding)
	if err != nil {
		return Result{}, err
	}
	t, ok := r.tableNamed(stem(file))
	if !ok {
		if t, _, err = r.guessTable(func(t table) sheet { return r.csvSheet(text, file, t) }); err != nil {
			return Result{}, err
		}
	}
	if err := r.readSheet(r.csvSheet(text, file, t), t); err != nil {
		return Result{}, err
	}
	return r.result(file)
}

func (r *reading) readCSV(raw []byte, file string, t table) error {
	text, err := ToUTF8(raw, file, r.options.Encoding)
	if err != nil {
		return err
	}
	return r.readSheet(r.csvSheet(text, file, t), t)
}

// ReadFolder reads the CSV files at the top of a folder, each named after its
// table. Errors call the folder name.
func ReadFolder(folder fs.FS, name string, options Options) (Result, error) {
	files, size, err := csvFiles(folder)
	if err != nil {
		return Result{}, &yamlfile.Error{File: name, Err: err}
	}
	return newReading(name, size, options).readFiles(folder, name, files)
}

func (r *reading) readFiles(folder fs.FS, name string, files []string) (Result, error) {
	if isOneRoster(files) {
		return r.readOneRoster(folder, name, files)
	}
	var unknown []string
	for _, file := range files {
		t, ok := r.tableNamed(stem(file))
		if !ok {
			unknown = append(unknown, file)
			continue
		}
		raw, err := readFile(folder, file)
		if err != nil {
			return Result{}, &yamlfile.Error{File: path.Join(name, file), Err: err}
		}
		if err := r.readCSV(raw, path.Join(name, file), t); err != nil {
			return Result{}, err
		}
	}
	for _, file := range unknown {
		if err := r.skip(path.Join(name, file), stem(file)); err != nil {
			return Result{}, err
		}
	}
	return r.result(name)
}

// csvFiles leaves out hidden files and a spreadsheet's lock files.
func csvFiles(folder fs.FS) (files []string, size int64, err error) {
	entries, err := fs.ReadDir(folder, ".")
	if err != nil {
		return nil, 0, err
	}
	for _, entry := range entries {
		name := entry.Name()
		extension := strings.ToLower(path.Ext(name))
		if entry.IsDir() || strings.IndexAny(name, ".~") == 0 || !slices.Contains([]string{".csv", ".tsv", ".txt"}, extension) {
			continue
		}
		info, err := fs.Stat(folder, name)
		if err != nil {
			return nil, 0, err
		}
		if size += min(info.Size(), MaxBytes+1); size > MaxBytes || info.Size() < 0 {
			return nil, 0, ErrTooLarge
		}
		files = append(files, name)
	}
	return files, size, nil
}

func readFile(folder fs.FS, name string) ([]byte, error) {
	f, err := folder.Open(name)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return ReadAll(f)
}
