package tables

import (
	"bytes"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/yamlfile"
)

const byteOrderMark = "\uFEFF"

// LookUpEncoding finds a character encoding by any of its usual names.
func LookUpEncoding(name string) (encoding.Encoding, error) {
	plain := strings.NewReplacer("_", "-", "latin-", "latin", "mac-roman", "macintosh", "macroman", "macintosh").Replace(strings.ToLower(name))
	if e, err := htmlindex.Get(plain); err == nil {
		return e, nil
	}
	if e, err := ianaindex.IANA.Encoding(plain); err == nil && e != nil {
		return e, nil
	}
	return nil, locale.Errorf("unknown encoding %q (use a name like windows-1252, windows-1257, cp850 or shift_jis)", name)
}

// ToUTF8 decodes a text file, and unifies its line ends. What the file says
// about itself counts first: a byte-order mark, the zero bytes of UTF-16, or
// being valid UTF-8. Only otherwise is fallback used, which may be nil.
func ToUTF8(raw []byte, file string, fallback encoding.Encoding) ([]byte, error) {
	from := encodingByMark(raw)
	if from == nil && !utf8.Valid(raw) && !bytes.HasPrefix(raw, []byte(byteOrderMark)) {
		from = fallback
	}
	text := raw
	if from != nil {
		var err error
		if text, err = from.NewDecoder().Bytes(raw); err != nil {
			return nil, &yamlfile.Error{File: file, Err: err}
		}
	}
	text = bytes.TrimSuffix(bytes.TrimLeft(text, byteOrderMark), []byte("\x1A"))
	if bytes.IndexByte(text, '\r') >= 0 {
		for _, end := range []string{"\r\r\n", "\r\n", "\r"} {
			text = bytes.ReplaceAll(text, []byte(end), []byte("\n"))
		}
	}
	number := 0
	for line := range bytes.Lines(text) {
		number++
		if err := checkLine(line, from != nil); err != nil {
			return nil, &yamlfile.Error{File: file, Line: number, Err: err}
		}
	}
	return text, nil
}

func checkLine(line []byte, decoded bool) error {
	switch {
	case bytes.IndexByte(line, 0) >= 0:
		return locale.Errorf("this is not a text file (save it as CSV, or as an .xlsx workbook)")
	case !utf8.Valid(line):
		return locale.Errorf("this is not UTF-8, and its code page cannot be told (name it, like --encoding windows-1252, or save the file as CSV UTF-8)")
	case decoded && bytes.ContainsRune(line, utf8.RuneError):
		return locale.Errorf("this line is not valid in the file's encoding (check --encoding, or save the file as CSV UTF-8)")
	}
	return nil
}

// encodingByMark recognises UTF-16 and UTF-32, and returns nil for anything else.
func encodingByMark(raw []byte) encoding.Encoding {
	starts := func(mark string) bool { return bytes.HasPrefix(raw, []byte(mark)) }
	var zeros [2]int
	head := raw[:min(len(raw), 1024)]
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	// In UTF-16 the separators and digits alone put zeros on one side.
	mostly := func(side int) bool { return zeros[side] > len(head)/16 && zeros[side] > 8*zeros[1-side] }
	switch {
	case starts("\xFF\xFE\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case starts("\x00\x00\xFE\xFF"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case starts("\xFF\xFE"), mostly(1):
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case starts("\xFE\xFF"), mostly(0):
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}
