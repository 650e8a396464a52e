package qrcode_test

import (
	"bytes"
	"fmt"
	"image/png"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/server/qrcode"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestBothFormatsDrawTheSameModules(t *testing.T) {
	code := must.Get(qrcode.New("12345678"))
	// The smallest version has 21 modules, and starts with a finder pattern 7 wide.
	if code.Size() != 29 || code.Dark(3, 4) || !code.Dark(4, 4) || !code.Dark(10, 4) || code.Dark(11, 4) {
		t.Fatalf("a code of size %d has no finder pattern after a margin of 4", code.Size())
	}
	picture, svg := must.Get(png.Decode(bytes.NewReader(code.PNG(3)))), code.SVG()
	for y := range code.Size() {
		for x := range code.Size() {
			red, _, _, _ := picture.At(3*x+2, 3*y+2).RGBA()
			if inSVG := strings.Contains(svg, fmt.Sprintf("M%d %dh", x, y)); (red == 0) != code.Dark(x, y) || inSVG != code.Dark(x, y) {
				t.Fatalf("module %d,%d: dark is %v, but red is %d in the PNG, and drawn is %v in the SVG", x, y, code.Dark(x, y), red, inSVG)
			}
		}
	}
}

func TestTooLongATextIsRefusedAndNotQuoted(t *testing.T) {
	must.Get(qrcode.New(strings.Repeat("x", 2331)))
	if _, err := qrcode.New(strings.Repeat("x", 2332)); err == nil || strings.Contains(err.Error(), "xx") {
		t.Errorf("error = %v", err)
	}
}
