package receipt_test

import (
	"strings"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv"
)

func TestAReceiptKeepsTheLanguageThatItWasMadeIn(t *testing.T) {
	withDesk(t, func(d desk) {
		english := d.make(signature(), "van")
		storetest.Put(d.t, d.db, decision.Policy{Site: &decision.Site{Language: locale.Pseudo().Code()}})
		translated := d.make(signature(), "shed")
		for id, want := range map[int64]string{english: "Due back", translated: locale.Pseudo().T("Since")} {
			if text := testenv.PDFText(d.t, d.file(id, store.ReceiptPDF)); !strings.Contains(text, want) {
				d.t.Errorf("receipt %d lacks %q:\n%s", id, want, text)
			}
			d.checks(true, id, nil)
		}
	})
}
