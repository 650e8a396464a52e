package main

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestImportingExtendingAndUndoingALoan(t *testing.T) {
	t.Parallel()
	d, file := newFrontDesk(t), filepath.Join(t.TempDir(), "loans.csv")
	must.Do(t, os.WriteFile(file, []byte("key,holder,from\nvan,Nobody,2020-09-01\n"), 0o600))
	d.want(exitNo, `no person "Nobody"`, "key", "import-loans", file, "--dry-run")
	must.Do(t, os.WriteFile(file, []byte("key,holder,from\nvan,Ann,2020-09-01\n"), 0o600))
	d.want(0, "1 to add", "key", "import-loans", file, "--dry-run")
	d.want(0, "1 added", "key", "import-loans", file)
	d.want(0, "0 added", "key", "import-loans", file)

	d.want(0, "due 2099-03-01 16:00", "key", "extend", "van", "--due", "2099-03-01 16:00")
	d.want(exitNo, "has passed", "key", "extend", "van", "--due", "2020-10-01")
	d.want(0, "is back", "key", "return", "van")
	d.want(0, "due 2099-03-01 16:00", "key", "undo", "van")
	d.want(exitNo, "itself an undoing", "key", "undo", "van")
}
