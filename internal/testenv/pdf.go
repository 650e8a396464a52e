package testenv

import (
	"bytes"
	"os/exec"
	"testing"
)

// PDFText returns the text of a PDF as Poppler reads it, laid out as on the
// page, with a form feed after each page. A damaged file fails the test.
func PDFText(t testing.TB, file []byte) string {
	t.Helper()
	var complaints bytes.Buffer
	cmd := exec.CommandContext(t.Context(), Need(t, "pdftotext"), "-layout", "-enc", "UTF-8", "-", "-")
	cmd.Stdin, cmd.Stderr = bytes.NewReader(file), &complaints
	text, err := cmd.Output()
	if err != nil || complaints.Len() > 0 {
		t.Fatalf("pdftotext: %v\n%s", err, &complaints)
	}
	return string(text)
}
