// Package qrcode draws QR codes, black on white and with the margin that scanners need.
package qrcode

import (
	"bytes"
	"fmt"
	"image"
	"image/color"
	"image/png"
	"strings"

	"github.com/boombuler/barcode"
	"github.com/boombuler/barcode/qr"
)

// margin is the quiet zone around a code, in modules.
const margin = 4

// Code is a QR code that survives 15% of damage.
type Code struct{ modules barcode.Barcode }

// New encodes a text of up to 2,331 bytes.
func New(text string) (Code, error) {
	modules, err := qr.Encode(text, qr.M, qr.Auto)
	if err != nil {
		// The library's error quotes the text, which may be a secret.
		return Code{}, fmt.Errorf("a text of %d bytes does not fit in a QR code", len(text))
	}
	return Code{modules}, nil
}

// Size returns the width and height in modules, with the margin.
func (c Code) Size() int { return c.modules.Bounds().Dx() + 2*margin }

// Dark reports whether a module is black. Both coordinates run from 0 to below [Code.Size].
func (c Code) Dark(x, y int) bool {
	at := image.Pt(x-margin, y-margin)
	return at.In(c.modules.Bounds()) && color.GrayModel.Convert(c.modules.At(at.X, at.Y)) == color.Gray{}
}

// SVG returns an svg element that fills its container. It holds nothing of the
// text but the modules, so it is safe to put in a page as it is.
func (c Code) SVG() string {
	var path strings.Builder
	for y := range c.Size() {
		for x := range c.Size() {
			if c.Dark(x, y) {
				fmt.Fprintf(&path, "M%d %dh1v1h-1z", x, y)
			}
		}
	}
	return fmt.Sprintf(`<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %[1]d %[1]d" shape-rendering="crispEdges">`+
		`<rect width="%[1]d" height="%[1]d" fill="#fff"/><path fill="#000" d="%[2]s"/></svg>`, c.Size(), path.String())
}

// PNG returns an image in which each module is scale pixels wide, and at least one.
func (c Code) PNG(scale int) []byte {
	scale = max(scale, 1)
	side := c.Size() * scale
	picture := image.NewPaletted(image.Rect(0, 0, side, side), color.Palette{color.White, color.Black})
	for y := range side {
		for x := range side {
			if c.Dark(x/scale, y/scale) {
				picture.SetColorIndex(x, y, 1)
			}
		}
	}
	var file bytes.Buffer
	_ = png.Encode(&file, picture) // the image is not empty, and a buffer takes every write
	return file.Bytes()
}
