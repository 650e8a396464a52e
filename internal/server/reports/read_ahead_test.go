package reports

import (
	"errors"
	"io"
	"testing"
)

func TestReadingAheadKeepsOrderAndErrorsAndStops(t *testing.T) {
	for name, c := range map[string]struct {
		records, taken int
		err            error
	}{
		"to the end":    {records: 2*aheadBatch + 1, taken: 2*aheadBatch + 1},
		"to an error":   {records: aheadBatch, taken: aheadBatch, err: io.ErrUnexpectedEOF},
		"stopped early": {records: 1 << 30, taken: 3},
	} {
		var ended bool
		source := func(yield func(int, error) bool) {
			defer func() { ended = true }()
			for n := range c.records {
				if !yield(n, nil) {
					return
				}
			}
			if c.err != nil {
				yield(0, c.err)
			}
		}
		var taken int
		var failure error
		for n, err := range readAhead(source) {
			if failure = err; err != nil || *n != taken || taken == c.taken {
				break
			}
			taken++
		}
		if taken != c.taken || !errors.Is(failure, c.err) || !ended {
			t.Errorf("%s: %d records and %v, and the source has ended: %v", name, taken, failure, ended)
		}
	}
}
