package store

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

// gzipped packs a text. Several such files, end to end, unpack as one.
func gzipped(t *testing.T, text string) []byte {
	t.Helper()
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	must.Get(io.WriteString(w, text))
	must.Do(t, w.Close())
	return packed.Bytes()
}

func TestASmallBackupCannotUnpackToALongLine(t *testing.T) {
	endless := bytes.Repeat(gzipped(t, strings.Repeat("1,", 1<<19)), 500)
	for _, start := range []string{`{"migrations":[`, `{"keyward_backup":1}` + "\n["} {
		var err error
		file := append(gzipped(t, start), endless...)
		allocated := testenv.Allocated(func() { _, err = ReadBackup(bytes.NewReader(file)) })
		if !errors.Is(err, ErrDamaged) || !strings.Contains(err.Error(), "a line unpacks to more than") || allocated > 160<<20 {
			t.Errorf("%s: allocated %d MiB, and got %v", start, allocated>>20, err)
		}
	}
}

func TestARowOfMillionsOfValuesIsRefusedUndecoded(t *testing.T) {
	var err error
	line := []byte(`["a,\",,",` + strings.Repeat("1,", 1<<20) + "1]")
	allocated := testenv.Allocated(func() { _, err = decodeRow(line, []columnType{typeText, typeInteger}) })
	if err == nil || !strings.Contains(err.Error(), "more values than its 2 columns") || allocated > 1<<20 {
		t.Errorf("allocated %d bytes, and got %v", allocated, err)
	}
	if row, err := decodeRow([]byte(`["a,\",,",1]`), []columnType{typeText, typeInteger}); err != nil || row[0] != `a,",,` {
		t.Errorf("got %q, %v", row, err)
	}
}
