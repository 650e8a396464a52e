package decision

import "strings"

// BadgeWarning says why giving someone this badge would not let them in, or
// returns nil if nothing speaks against it.
func (e *Engine) BadgeWarning(badge Badge) error {
	if _, blocked := e.Block(badge); blocked {
		return wordedErrorf("badge %s is blocked, and opens nothing until the block is lifted", badge)
	}
	// ISO/IEC 14443-3 keeps the four-byte UIDs that start with 08 for random ones.
	if rest, ok := strings.CutPrefix(string(badge), "uid:08"); ok && len(rest) == 6 {
		return wordedErrorf("badge %s is a random id, as a phone or an identity card gives, and will differ at the next tap", badge)
	}
	return nil
}
