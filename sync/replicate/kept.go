package replicate

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"fmt"
	"io"

	"github.com/keyward-project/keyward/decision"
)

// What a kept policy unpacks to is limited by its size. A real one packs to no
// less than about a thirtieth, and takes several bytes for each record.
const (
	keptFreeBytes, keptBytesPerByte = 16 << 20, 100
	keptFreeRecords                 = 100_000
	maxKeptUnpacked                 = 2 << 30
	maxKeptRecords                  = 3 * decision.MaxRecords
)

func encodeKept(e *decision.Engine, revision Revision) ([]byte, error) {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	if err := pagesOf(e)(func(p page) error { return writeFrame(w, p) }); err != nil {
		return nil, err
	}
	if err := writeEnd(w, revision); err != nil {
		return nil, err
	}
	err := w.Close()
	return packed.Bytes(), err
}

// OpenKept returns the policy that was given to [GatewayStore.SaveKept]. Whoever
// has access under the server's policy but not under this one would regain it.
func OpenKept(policy []byte) (engine *decision.Engine, err error) {
	engine, _, err = build(new(decision.Builder), keptPages(policy))
	if err != nil {
		return nil, fmt.Errorf("read the gateway's kept policy: %w", err)
	}
	return engine, nil
}

func keptPages(policy []byte) pages {
	return func(each func(page) error) error {
		r, err := gzip.NewReader(bytes.NewReader(policy))
		if err != nil {
			return err
		}
		maxBytes := min(keptFreeBytes+keptBytesPerByte*int64(len(policy)), maxKeptUnpacked)
		unpacked := &io.LimitedReader{R: r, N: maxBytes}
		records, maxRecords := 0, min(keptFreeRecords+len(policy), maxKeptRecords)
		err = pagesIn(bufio.NewReader(unpacked), new(policyEnd))(func(p page) error {
			if records += p.count(); records > maxRecords {
				return fmt.Errorf("it has more than %d records, the limit for its size", maxRecords)
			}
			if _, err := checkValues(p, maxFrameValues); err != nil {
				return err
			}
			return each(p)
		})
		if err != nil && unpacked.N == 0 {
			return fmt.Errorf("it unpacks to more than %d MiB, the limit for its size", maxBytes>>20)
		}
		return err
	}
}
