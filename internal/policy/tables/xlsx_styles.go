package tables

import (
	"encoding/xml"
	"regexp"
	"strconv"
	"strings"
)

// maxStyles is more than a spreadsheet allows.
const maxStyles = 1 << 16

// formatLiteral is what a number's format shows as it is, or its colour or language.
var formatLiteral = regexp.MustCompile(`"[^"]*"|\\.|\[[^\]]*\]`)

// readDateStyles finds the styles that show a number as a date.
func (x *xlsxFile) readDateStyles(part string) error {
	custom := map[string]bool{}
	return x.walk(part, func(s *xmlStream, e xml.StartElement) error {
		switch {
		case e.Name.Local == "numFmt" && len(custom) < maxStyles:
			code := formatLiteral.ReplaceAllString(attribute(e, "formatCode"), "")
			custom[attribute(e, "numFmtId")] = strings.ContainsAny(code, "dDyY") && !strings.EqualFold(code, "Standard")
		case e.Name.Local == "cellXfs":
			return s.inside(func(e xml.StartElement) error {
				s.renewLimit()
				if e.Name.Local == "xf" && len(x.dateStyles) < maxStyles {
					id := attribute(e, "numFmtId")
					x.dateStyles = append(x.dateStyles, custom[id] || wordList(" 14 15 16 17 22 ").has(id))
				}
				return nil
			})
		}
		return nil
	})
}

func (x *xlsxFile) showsDate(style string) bool {
	i, err := strconv.Atoi(style)
	return err == nil && i >= 0 && i < len(x.dateStyles) && x.dateStyles[i]
}
