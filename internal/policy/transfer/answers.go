package transfer

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
)

// ParseAnswers reads [Options.Answers] from pairs like "7=42", for a line and the
// person whom it means, and from the lines of new people.
func ParseAnswers(same []string, fresh []int) (map[int]decision.PersonID, error) {
	answers := map[int]decision.PersonID{}
	for _, line := range fresh {
		answers[line] = 0
	}
	for _, pair := range same {
		left, right, _ := strings.Cut(pair, "=")
		line, errLine := strconv.Atoi(left)
		id, errID := strconv.ParseInt(right, 10, 64)
		if errLine != nil || errID != nil || id <= 0 {
			return nil, fmt.Errorf("%q does not name a line and a person's id (write it like 7=42)", pair)
		}
		if _, twice := answers[line]; twice {
			return nil, locale.Errorf("line %d has two answers (keep one)", line)
		}
		answers[line] = decision.PersonID(id)
	}
	return answers, nil
}
