package transfer_test

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/transfer"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestTheFormatIsToldWithoutAName(t *testing.T) {
	e := school()
	for _, format := range []transfer.Format{transfer.YAML, transfer.JSON, transfer.Workbook, transfer.Zip, transfer.CSV} {
		if got := imported(t, empty(), "standard input", exported(e, format), transfer.Options{}).After.Count(decision.KindPerson); got != 4 {
			t.Errorf("%s: %d people", format, got)
		}
	}
}

func TestWhatCannotBeRead(t *testing.T) {
	for want, test := range map[string]struct {
		text    string
		options transfer.Options
	}{
		"old .xls format":      {text: "\xD0\xCF\x11\xE0\xA1\xB1"},
		"damaged or cut short": {text: exported(school(), transfer.Workbook)[:2000]},
		"not a text file":      {text: "%PDF-1.7\n\x00\x01\x02\x00"},
		"unknown encoding":     {options: transfer.Options{Encoding: "klingon"}},
		"unknown badge format": {options: transfer.Options{BadgeFormat: "mifare"}},
		"unknown resolution":   {options: transfer.Options{Resolution: "deep"}},
	} {
		_, err := tryImport(empty(), "upload", test.text, test.options)
		wantError(t, err, want)
	}
}

// The files are holes, and the archive only claims its size: none may be read.
func TestASourceOverTheLimitIsRefusedUnread(t *testing.T) {
	folder := t.TempDir()
	hole := func(name string, size int64) string {
		f := must.Get(os.Create(filepath.Join(folder, name)))
		if err := errors.Join(f.Truncate(size), f.Close()); err != nil {
			t.Fatal(err)
		}
		return f.Name()
	}
	hole("users.csv", transfer.MaxBytes/2+1)
	hole("groups.csv", transfer.MaxBytes/2)
	for _, path := range []string{hole("p.yaml", transfer.MaxBytes+1), folder} {
		if _, err := transfer.Read(path, transfer.Options{}); !errors.Is(err, transfer.ErrTooLarge) {
			t.Errorf("%s: %v", path, err)
		}
	}
	var b bytes.Buffer
	archive := zip.NewWriter(&b)
	must.Get(archive.CreateRaw(&zip.FileHeader{Name: "users.csv", Method: zip.Deflate, UncompressedSize64: transfer.MaxBytes + 1}))
	if err := archive.Close(); err != nil {
		t.Fatal(err)
	}
	_, err := transfer.ReadUpload(&b, "p.zip", transfer.Options{})
	wantError(t, err, "p.zip", "limit of 512 MiB")
}

func TestALongImportShowsProgress(t *testing.T) {
	t.Parallel()
	var list strings.Builder
	list.WriteString("id,name\n")
	for id := range 50_000 {
		fmt.Fprintf(&list, "%d,A\n", id+1)
	}
	var got []string
	options := transfer.Options{Progress: func(p transfer.Progress) { got = append(got, p.String()) }}
	imported(t, empty(), "short.csv", "id,name\n1,A\n", options)
	imported(t, empty(), "long.csv", list.String(), options)
	if want := []string{"reading long.csv: 50000", "comparing people: 50000", "checking and storing changed records: 50000"}; !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}
