package search

// Spellings returns a text in lower case as a plain keyboard would type it: with
// accents left out (Muller), and written out (Mueller). Both may be the same.
func Spellings(text string) [2]string {
	return [2]string{string(appendFolded(nil, text, short)), string(appendFolded(nil, text, long))}
}
