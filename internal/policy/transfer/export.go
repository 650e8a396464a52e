package transfer

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/policyfile"
	"github.com/keyward-project/keyward/internal/policy/tables"
)

// Format is a kind of file, named by its extension.
type Format string

// The formats. All but CSV hold the whole policy.
const (
	YAML     Format = "yaml"
	JSON     Format = "json"
	Workbook Format = "xlsx"
	// Zip holds a CSV file for each table.
	Zip Format = "zip"
	// CSV is the plain list of people.
	CSV Format = "csv"
)

// Write writes the policy, without its PINs and visitors, as one file.
func Write(w io.Writer, engine *decision.Engine, format Format) error {
	doc, err := describe(engine)
	if err != nil {
		return err
	}
	switch format {
	case YAML, "yml":
		return doc.WriteYAML(w)
	case JSON:
		return doc.WriteJSON(w)
	case Workbook:
		return tables.WriteWorkbook(w, doc)
	case CSV:
		return tables.WritePeople(w, doc)
	case Zip:
		return writeZip(w, doc)
	default:
		return fmt.Errorf("unknown format %q (use yaml, json, xlsx, zip or csv, or a folder's name with a / at the end)", format)
	}
}

func writeZip(w io.Writer, doc *policyfile.Document) error {
	archive := zip.NewWriter(w)
	for name, content := range tables.Files(doc) {
		f, err := archive.CreateHeader(&zip.FileHeader{Name: name, Method: zip.Deflate, Modified: time.Now()})
		if err != nil {
			return err
		}
		if _, err := f.Write(content); err != nil {
			return err
		}
	}
	return archive.Close()
}

// Export writes the policy to a file in the format of its extension or, without
// one, to a folder of tables. The files are for their owner only, because a
// badge's number is enough to copy it.
func Export(path string, engine *decision.Engine) error {
	extension := strings.ToLower(strings.TrimPrefix(filepath.Ext(path), "."))
	if info, err := os.Stat(path); extension != "" && (err != nil || !info.IsDir()) {
		return replaceFile(path, func(w io.Writer) error { return Write(w, engine, Format(extension)) })
	}
	if err := os.MkdirAll(path, 0o700); err != nil {
		return err
	}
	doc, err := describe(engine)
	if err != nil {
		return err
	}
	for name, content := range tables.Files(doc) {
		err := replaceFile(filepath.Join(path, name), func(w io.Writer) error {
			_, err := w.Write(content)
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// replaceFile leaves an earlier export whole if writing the new one fails.
func replaceFile(path string, write func(io.Writer) error) error {
	f, err := os.CreateTemp(filepath.Dir(path), ".export-*")
	if err != nil {
		return fmt.Errorf("write %s: %w", path, errors.Unwrap(err))
	}
	defer os.Remove(f.Name())
	if err := errors.Join(write(f), f.Sync(), f.Close()); err != nil {
		return fmt.Errorf("write %s: %w", path, err)
	}
	return os.Rename(f.Name(), path)
}
