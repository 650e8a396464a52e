package tables

import (
	"archive/zip"
	"bytes"
	"io/fs"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/yamlfile"
)

// The limits of an archive's directory, which is read whole.
const (
	maxFiles     = 10_000
	maxPathBytes = 1024
	maxPathDepth = 32
)

// ReadArchive reads a workbook, or a zip archive of tables, which may lie in its only folder.
func ReadArchive(raw []byte, name string, options Options) (Result, error) {
	archive, err := openArchive(raw)
	if err != nil {
		return Result{}, &yamlfile.Error{File: name, Err: err}
	}
	has := func(file string) bool {
		return slices.ContainsFunc(archive.File, func(f *zip.File) bool { return f.Name == file })
	}
	if has("[Content_Types].xml") {
		return ReadWorkbook(raw, name, options)
	}
	if has("content.xml") {
		return Result{}, &yamlfile.Error{File: name, Err: locale.Errorf("OpenDocument files are not read (save it as .xlsx or CSV)")}
	}
	var folder fs.FS = archive
	top, err := fs.ReadDir(archive, ".")
	top = slices.DeleteFunc(top, func(e fs.DirEntry) bool { return e.Name() == "__MACOSX" })
	if err == nil && len(top) == 1 && top[0].IsDir() {
		folder, err = fs.Sub(archive, top[0].Name())
	}
	if err != nil {
		return Result{}, &yamlfile.Error{File: name, Err: err}
	}
	files, unpacked, err := csvFiles(folder)
	if err == nil {
		// Package zip refuses a file that is longer than the directory says.
		err = checkUnpacked(int64(len(raw)), unpacked)
	}
	if err != nil {
		return Result{}, &yamlfile.Error{File: name, Err: err}
	}
	return newReading(name, int64(len(raw)), options).readFiles(folder, name, files)
}

func openArchive(raw []byte) (*zip.Reader, error) {
	// Package zip reads entries for as long as they start like this, whatever
	// number the archive states.
	if bytes.Count(raw, []byte("PK\x01\x02")) > maxFiles {
		return nil, overLimit("the archive holds more than %d files (pack only the tables)", maxFiles)
	}
	archive, err := zip.NewReader(bytes.NewReader(raw), int64(len(raw)))
	if err != nil {
		return nil, locale.Errorf("the file is damaged or cut short: %w", err)
	}
	for _, f := range archive.File {
		if len(f.Name) > maxPathBytes || strings.Count(f.Name, "/")+strings.Count(f.Name, `\`) > maxPathDepth {
			return nil, overLimit("the path %.60q in the archive is too long or too deep (pack only the tables)", f.Name)
		}
	}
	return archive, nil
}
