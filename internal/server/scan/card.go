// Package scan knows what a keyboard-style card reader or barcode scanner types:
// the spellings of a card's number, and the codes on key labels, which it also
// prints. It checks no permission.
package scan

import (
	"encoding/hex"
	"fmt"
	"math/big"
	"slices"
	"strconv"
	"strings"

	"github.com/keyward-project/keyward/decision"
)

// The length of a card's number. A shorter one is a staff number or a part of a search.
const (
	minCard = 6
	maxCard = 64
)

// pairFormat is a Wiegand format with a facility code, and the bits of its card number.
type pairFormat struct {
	name     string
	cardBits int
}

func pairFormats() []pairFormat {
	return []pairFormat{{"h10301", 16}, {"h10306", 16}, {"h10304", 19}, {"c1k35", 20}, {"c1k48", 23}}
}

// Badges returns, in order, every badge that a reader could have typed as this text.
// Such a reader does not say its format, its base or its byte order.
func Badges(text string) []decision.Badge {
	if text = strings.TrimSpace(text); len(text) < minCard || len(text) > maxCard {
		return nil
	}
	var badges []decision.Badge
	for _, spelling := range slices.Concat([]string{text}, asDecimal(text), asHex(text), asPair(text)) {
		if badge, err := decision.ParseBadge(spelling); err == nil {
			badges = append(badges, badge)
		}
	}
	slices.Sort(badges)
	return slices.Compact(badges)
}

func asDecimal(text string) []string {
	n, err := strconv.ParseUint(text, 10, 64)
	if err != nil {
		return nil
	}
	spellings := asNumber(n)
	for _, size := range []int{4, 7} {
		if n>>(8*size) == 0 {
			spellings = append(spellings, asUID(new(big.Int).SetUint64(n).FillBytes(make([]byte, size)))...)
		}
	}
	switch len(text) {
	case len("12345678"): // facility code and card number, without the comma
		spellings = append(spellings, "h10301:"+text[:3]+":"+text[3:])
	case len("0030074133491"): // all 40 bits of an EM4100 card
		spellings = append(spellings, fmt.Sprintf("em4100:%d", uint32(n)))
	}
	return spellings
}

func asHex(text string) []string {
	id, err := hex.DecodeString(strings.NewReplacer(":", "", " ", "", "-", "").Replace(text))
	if err != nil {
		return nil
	}
	switch n := new(big.Int).SetBytes(id).Uint64(); len(id) {
	case 3, 4:
		return append(asUID(id), asNumber(n)...)
	case 5: // all 40 bits of an EM4100 card
		return append(asUID(id), fmt.Sprintf("em4100:%d", uint32(n)))
	}
	return asUID(id)
}

// asPair reads "123,45678".
func asPair(text string) (spellings []string) {
	if strings.Contains(text, ",") {
		for _, f := range pairFormats() {
			spellings = append(spellings, f.name+":"+text)
		}
	}
	return spellings
}

// asNumber takes n for a card's bits without their parity.
func asNumber(n uint64) []string {
	spellings := []string{fmt.Sprintf("em4100:%d", n), fmt.Sprintf("h10302:%d", n)}
	for _, f := range pairFormats() {
		spellings = append(spellings, fmt.Sprintf("%s:%d:%d", f.name, n>>f.cardBits, n&(1<<f.cardBits-1)))
	}
	return spellings
}

func asUID(id []byte) []string {
	reversed := slices.Clone(id)
	slices.Reverse(reversed)
	return []string{fmt.Sprintf("uid:%X", id), fmt.Sprintf("uid:%X", reversed)}
}
