package reports

import "iter"

// aheadBatch is how many records pass from one goroutine to the other at once.
const aheadBatch = 512

// readAhead reads records on a goroutine of its own, a few batches ahead of the
// caller, so that reading and writing a long report overlap. That goroutine has
// ended when the sequence does.
func readAhead[R any](records iter.Seq2[R, error]) iter.Seq2[*R, error] {
	return func(yield func(*R, error) bool) {
		batches, stop := make(chan []R, 4), make(chan struct{})
		var err error // belongs to the reader until batches is closed
		go func() {
			defer close(batches)
			err = sendBatches(records, batches, stop)
		}()
		defer func() {
			close(stop)
			for open := true; open; {
				_, open = <-batches
			}
		}()
		for batch := range batches {
			for i := range batch {
				if !yield(&batch[i], nil) {
					return
				}
			}
		}
		if err != nil {
			yield(nil, err)
		}
	}
}

// sendBatches needs batches to be drained, also after stop is closed.
func sendBatches[R any](records iter.Seq2[R, error], batches chan<- []R, stop <-chan struct{}) error {
	batch := make([]R, 0, aheadBatch)
	for record, err := range records {
		if err != nil {
			return err
		}
		if batch = append(batch, record); len(batch) < aheadBatch {
			continue
		}
		select {
		case <-stop:
			return nil
		case batches <- batch:
			batch = make([]R, 0, aheadBatch)
		}
	}
	batches <- batch
	return nil
}
