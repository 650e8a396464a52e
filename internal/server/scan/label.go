package scan

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/pdf"
	"github.com/keyward-project/keyward/internal/server/qrcode"
)

const (
	labelPrefix = "KT"
	labelBytes  = 6
)

// LabelCode returns what a key's label says. Without the site's secret it tells
// nothing of the key, and trying likely ids does not help.
func LabelCode(secret []byte, key decision.KeyID) string {
	mac := hmac.New(sha256.New, secret)
	mac.Write([]byte(key))
	return fmt.Sprintf("%s%X", labelPrefix, mac.Sum(nil)[:labelBytes])
}

// ParseLabelCode returns the normal form of a text that is shaped like a label's code.
func ParseLabelCode(text string) (code string, ok bool) {
	code = strings.ToUpper(strings.TrimSpace(text))
	digits, ok := strings.CutPrefix(code, labelPrefix)
	id, err := hex.DecodeString(digits)
	return code, ok && err == nil && len(id) == labelBytes
}

// The common A4 sheet of 65 labels, in millimetres.
const (
	// LabelColumns and LabelsPerSheet say where on a sheet a label is.
	LabelColumns   = 5
	LabelsPerSheet = 65

	labelHeight         = 21.2
	labelPitch          = 40.64
	sheetLeft, sheetTop = 4.67, 10.7
	codeSide            = 19.0
)

// LabelSheets returns a PDF with a label for each code, row by row, after skipping
// those that an earlier print has used. It holds nothing but the codes.
func LabelSheets(codes []string, skip int, now time.Time) ([]byte, error) {
	d := pdf.New(pdf.Options{Title: "Labels", Created: now})
	d.SetFontSize(8)
	for i, code := range codes {
		place := (i + skip) % LabelsPerSheet
		if i == 0 || place == 0 {
			d.AddPage()
		}
		x, y := sheetLeft+float64(place%LabelColumns)*labelPitch, sheetTop+float64(place/LabelColumns)*labelHeight
		qr, err := qrcode.New(code)
		if err != nil {
			return nil, err
		}
		drawCode(d, qr, x+1, y+(labelHeight-codeSide)/2)
		half := len(code) / 2
		d.Text(x+codeSide+1.5, y+labelHeight/2-0.7, code[:half])
		d.Text(x+codeSide+1.5, y+labelHeight/2+2.7, code[half:])
	}
	return d.Bytes()
}

// drawCode fills one path, since separate squares would show seams.
func drawCode(d *pdf.Document, qr qrcode.Code, left, top float64) {
	module := codeSide / float64(qr.Size())
	for row := range qr.Size() {
		for column := range qr.Size() {
			if x, y := left+float64(column)*module, top+float64(row)*module; qr.Dark(column, row) {
				d.MoveTo(x, y)
				d.LineTo(x+module, y)
				d.LineTo(x+module, y+module)
				d.LineTo(x, y+module)
				d.ClosePath()
			}
		}
	}
	d.DrawPath("F")
}
