package tables

import "strings"

// Escape returns text that no spreadsheet takes for a formula, by putting an
// apostrophe before whatever could start one. It does so after each semicolon
// too, since that is where a spreadsheet splits cells in much of the world.
// Reading a CSV file undoes it exactly.
func Escape(text string) string {
	return eachFormulaStart(text, func(part string) string { return "'" + part })
}

func unescape(text string) string {
	if !strings.Contains(text, "'") {
		return text
	}
	return eachFormulaStart(text, func(part string) string { return strings.TrimPrefix(part, "'") })
}

func eachFormulaStart(text string, change func(string) string) string {
	parts := strings.Split(text, ";")
	for i, part := range parts {
		if strings.IndexAny(strings.TrimLeft(part, `'" `), "=+-@\t\r\n＝＋－＠") == 0 {
			parts[i] = change(part)
		}
	}
	return strings.Join(parts, ";")
}
