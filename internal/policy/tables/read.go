// Package tables reads and writes a policy as tables: CSV files, alone or in a
// folder, and workbooks.
//
// It takes files as spreadsheets save them, and gives the same document for
// each spelling of the same content. What could mean two things is refused with
// its file, line and cause. What it writes never becomes a formula.
package tables

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"slices"
	"strings"

	"golang.org/x/text/encoding"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/policyfile"
	"github.com/keyward-project/keyward/internal/yamlfile"
)

// Options say what a file cannot say about itself. The zero value is valid.
type Options struct {
	// Encoding is the code page of CSV files that are not Unicode.
	Encoding encoding.Encoding
	// BadgeFormat is the format of bare card numbers.
	BadgeFormat string
	// Progress is told how many rows of a long table have been read.
	Progress func(file string, rows int)
}

// Result is what a set of tables says.
type Result struct {
	Document *policyfile.Document
	// Notes name the columns, sheets and files that were ignored.
	Notes []string
}

// reading is a [Result] in the making.
type reading struct {
	options Options
	tables  []table
	doc     *policyfile.Document
	notes   []string
	budget  *budget
	// seen holds the file of each table that has been read.
	seen map[string]string
}

// newReading starts on a source that takes size bytes as it is stored.
func newReading(source string, size int64, options Options) *reading {
	if options.Progress == nil {
		options.Progress = func(string, int) {}
	}
	return &reading{options: options, tables: allTables(), doc: policyfile.NewDocument(source), budget: newBudget(size), seen: map[string]string{}}
}

func (r *reading) notef(format string, args ...any) {
	r.notes = append(r.notes, fmt.Sprintf(format, args...))
}

func (r *reading) result(source string) (Result, error) {
	if len(r.seen) == 0 {
		return Result{}, &yamlfile.Error{File: source, Err: errors.New("it holds no table (name the files or sheets users, groups, doors and so on, as an export does)")}
	}
	r.doc.ImpliedGroups = r.doc.Lists[decision.KindGroup] == nil
	return Result{r.doc, r.notes}, nil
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
			return &yamlfile.Error{File: file, Err: fmt.Errorf("unknown table %q (rename it to %q, or move it away)", name, cmp.Or(meant, t.names[0]))}
		}
	}
	r.notef("%s is ignored: no table has that name", file)
	return nil
}

func stem(file string) string { return strings.TrimSuffix(path.Base(file), path.Ext(file)) }

// ReadCSV reads one file: the table that it is named after, or else a list of people.
func ReadCSV(raw []byte, file string, options Options) (Result, error) {
	r := newReading(file, int64(len(raw)), options)
	t, ok := r.tableNamed(stem(file))
	if !ok {
		t = peopleTable(true)
	}
	if err := r.readCSV(raw, file, t); err != nil {
		return Result{}, err
	}
	return r.result(file)
}

func (r *reading) readCSV(raw []byte, file string, t table) error {
	text, err := ToUTF8(raw, file, r.options.Encoding)
	if err != nil {
		return err
	}
	return r.readSheet(csvSheet(text, file, t), t)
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
