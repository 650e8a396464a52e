package replicate

import (
	"bufio"
	"fmt"
	"io"
	"runtime"
	"slices"

	"github.com/keyward-project/keyward/decision"
)

// pages hands each page of a policy to each, and stops at the first error. The
// pages are the receiver's to keep.
type pages func(each func(page) error) error

// badPolicyError is a fault of the records themselves, which fetching them
// again would not cure.
type badPolicyError struct{ error }

func (e badPolicyError) Unwrap() error { return e.error }

// build applies pages to a builder. It decodes a few at a time on all cores, so
// that a large policy loads quickly and is never in memory in its long form.
func build(builder *decision.Builder, source pages) (_ *decision.Engine, records int, err error) {
	type decoded struct {
		change decision.Change
		err    error
	}
	var ahead []chan decoded
	addOldest := func() error {
		d := <-ahead[0]
		ahead = ahead[1:]
		if records += d.change.Len(); d.err == nil {
			d.err = builder.Add(d.change)
		}
		if d.err != nil {
			return badPolicyError{d.err}
		}
		return nil
	}
	err = source(func(p page) error {
		result := make(chan decoded, 1)
		go func() {
			change, err := p.decode()
			result <- decoded{change, err}
		}()
		if ahead = append(ahead, result); len(ahead) > 2*runtime.GOMAXPROCS(0) {
			return addOldest()
		}
		return nil
	})
	for err == nil && len(ahead) > 0 {
		err = addOldest()
	}
	if err != nil {
		return nil, 0, err
	}
	engine, err := builder.Build()
	if err != nil {
		return nil, 0, badPolicyError{err}
	}
	return engine, records, nil
}

// pagesIn reads pages up to the empty frame, and then what follows into end.
func pagesIn(r *bufio.Reader, end *policyEnd) pages {
	return func(each func(page) error) error {
		for {
			p, err := readFrame(r)
			if err != nil {
				return err
			}
			if len(p) == 0 {
				break
			}
			if err := each(p); err != nil {
				return err
			}
		}
		var err error
		if *end, err = readJSONFrame[policyEnd](r); err != nil {
			return err
		}
		return checkRecordVersion(end.Records)
	}
}

func checkRecordVersion(version int) error {
	if version > decision.RecordVersion {
		return badPolicyError{fmt.Errorf("its records have version %d, and this release reads up to %d (upgrade Keyward here)",
			version, decision.RecordVersion)}
	}
	return nil
}

func writeEnd(w io.Writer, revision Revision) error {
	if err := writeFrame(w, nil); err != nil {
		return err
	}
	return writeJSONFrame(w, policyEnd{Revision: revision, Records: decision.RecordVersion})
}

func pagesOfPolicy(policy decision.Policy) pages {
	return func(each func(page) error) error {
		records, err := policy.Records()
		if err != nil {
			return err
		}
		return pagesOfRecords(records)(each)
	}
}

func pagesOfRecords(records []decision.Record) pages {
	return func(each func(page) error) error {
		for run := range slices.Chunk(records, maxPageRecords) {
			var p page
			for _, record := range run {
				p = p.add(record)
			}
			if err := each(p); err != nil {
				return err
			}
		}
		return nil
	}
}

// pagesOf encodes an engine's policy, unpacking only a page of records at a time.
func pagesOf(e *decision.Engine) pages {
	return func(each func(page) error) error {
		for part := range e.Parts(maxPageRecords) {
			if err := pagesOfPolicy(part)(each); err != nil {
				return err
			}
		}
		return nil
	}
}
