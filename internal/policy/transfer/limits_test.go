package transfer_test

import (
	"archive/zip"
	"bytes"
	"errors"
	"testing"

	"github.com/keyward-project/keyward/internal/policy/transfer"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestASmallZipOfCommasIsRefusedUnread(t *testing.T) {
	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	must.Get(must.Get(archive.Create("users.csv")).Write(bytes.Repeat([]byte(","), 40e6)))
	must.Do(t, archive.Close())
	var err error
	allocated := testenv.Allocated(func() { _, err = transfer.ReadUpload(&packed, "p.zip", transfer.Options{}) })
	if !errors.Is(err, transfer.ErrTooLarge) || allocated > 4<<20 {
		t.Errorf("allocated %d MiB, and got %v", allocated>>20, err)
	}
}
