package decision_test

import (
	"strings"
	"testing"

	d "github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestBadgesHaveOneNormalForm(t *testing.T) {
	for text, want := range map[string]d.Badge{
		" EM4100: 9357203 ":        "em4100:0009357203",
		"em4100:4294967295":        "em4100:4294967295",
		"uid:04:af:68:da:c8:5a:80": "uid:04AF68DAC85A80",
		"uid:ba 83-9d07":           "uid:BA839D07",
		"h10301:007,00042":         "h10301:7:42",
		"c1k35:4095:1048575":       "c1k35:4095:1048575",
		"h10302:0123456789":        "h10302:123456789",
		"raw:26:f764dd":            "raw:26:0F764DD",
	} {
		if got, err := d.ParseBadge(text); got != want || err != nil || must.Get(d.ParseBadge(string(got))) != want {
			t.Errorf("%q: got %q, %v; want %q", text, got, err, want)
		}
	}
}

func TestWhatIsNotABadge(t *testing.T) {
	for _, text := range []string{
		"", "0009357203", "mifare:1234", "em4100:", "em4100:4294967296", "em4100:-1", "em4100:1.23E+09", "em4100:8EC793",
		"uid:4AF68DA", "uid:04AF", "uid:4:A:F6:8D:AC", "uid:GGGGGGGG", "h10301:45678", "h10301:256:1", "h10301:1:65536",
		"raw:4:1F", "raw:0:0", "raw:26:", "uid:" + strings.Repeat("AB", 100),
	} {
		if got, err := d.ParseBadge(text); err == nil {
			t.Errorf("%q was read as %q", text, got)
		}
	}
}

func TestPINs(t *testing.T) {
	hash := must.Get(d.HashPIN("0471"))
	if !hash.Matches("0471") || hash.Matches("471") || hash.Matches("") || d.PINHash("").Matches("") || d.PINHash("0471").Matches("0471") {
		t.Error("a PIN matches the wrong thing")
	}
	if hash == must.Get(d.HashPIN("0471")) {
		t.Error("two hashes share a salt")
	}
	for _, pin := range []string{"123", "12a45", "1234567890123"} {
		if _, err := d.HashPIN(pin); err == nil || strings.Contains(err.Error(), pin) {
			t.Errorf("%q: got %v, want an error without the PIN", pin, err)
		}
	}
}
