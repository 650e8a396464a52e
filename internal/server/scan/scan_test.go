package scan_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/scan"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestACardIsKnownAsReadersTypeIt(t *testing.T) {
	for badge, typed := range map[decision.Badge][]string{
		"em4100:0009357203":  {"0009357203", "9357203", "008EC793", "07008ec793", "0030074128275", "em4100:9357203"},
		"uid:BA839D07":       {"BA839D07", "ba:83:9d:07", "079D83BA", "3129187591", "0127763386"},
		"uid:04AF68DAC85A80": {"04AF68DAC85A80", "805AC8DA68AF04", "1318764788865664"},
		"h10301:123:45678":   {"123,45678", "12345678", "0008106606", "7BB26E"},
		"c1k35:1337:2137":    {"1337,2137", "1401948249"},
	} {
		for _, text := range typed {
			if got := scan.Badges(text); !slices.Contains(got, badge) {
				t.Errorf("%q can be %v, and not %s", text, got, badge)
			}
		}
	}
	for _, text := range []string{"", "12345", "Ada Teacher", "K-900-1", strings.Repeat("1", 100)} {
		if got := scan.Badges(text); len(got) > 0 {
			t.Errorf("%q is taken for %v", text, got)
		}
	}
}

func TestALabelsCodeDependsOnTheSitesSecret(t *testing.T) {
	code := scan.LabelCode([]byte("one site"), "server-room")
	if code == scan.LabelCode([]byte("another"), "server-room") {
		t.Errorf("two sites share the code %s", code)
	}
	if got, ok := scan.ParseLabelCode(" " + strings.ToLower(code)); !ok || got != code {
		t.Errorf("%s in lower case reads as %s, %t", code, got, ok)
	}
}

func TestLabelsGoOnAfterThoseThatAreUsed(t *testing.T) {
	codes := []string{"KT000000000001", "KT000000000002"}
	pages := strings.Split(testenv.PDFText(t, must.Get(scan.LabelSheets(codes, scan.LabelsPerSheet-1, time.Now()))), "\f")
	if len(pages) < 2 || !strings.Contains(pages[0], "0000001") || !strings.Contains(pages[1], "0000002") {
		t.Errorf("the sheets read %q", pages)
	}
}
