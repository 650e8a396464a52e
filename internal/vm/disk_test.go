package vm

import (
	"bytes"
	"errors"
	"io"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/keyward-project/keyward/internal/testenv/must"
)

const (
	sectorSize = 512
	// flushTime is about an SD card's. Without it, a flush that wrongly ran beside
	// an unlock would be over before any cut.
	flushTime = 20 * time.Millisecond
)

var errNoPower = errors.New("the disk has no power")

// sectors holds what differs from the image, by sector number. Its values never change.
type sectors map[int64][]byte

// disk is a disk with a write cache: a write can be read back at once, but is
// sure to outlast a power cut only after a flush. It never changes its image.
// Offsets and lengths are whole sectors.
type disk struct {
	image io.ReaderAt
	size  int64

	mu        sync.Mutex // guards the fields below
	permanent sectors
	// unflushed is the writes since the last flush, in order, and cache is their sum.
	unflushed []sectors
	cache     sectors
	off       bool
	// flushesToCut counts down to a cut. Zero means that none is planned.
	flushesToCut int
}

func newDisk(image io.ReaderAt, size int64) *disk {
	return &disk{image: image, size: size, permanent: sectors{}, cache: sectors{}}
}

// clone returns a disk with what this one has made permanent.
func (d *disk) clone() *disk {
	d.mu.Lock()
	defer d.mu.Unlock()
	c := newDisk(d.image, d.size)
	c.permanent = maps.Clone(d.permanent)
	return c
}

func (d *disk) read(p []byte, offset int64) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.off {
		return errNoPower
	}
	if _, err := d.image.ReadAt(p, offset); err != nil {
		return err
	}
	n := offset / sectorSize
	for sector := range slices.Chunk(p, sectorSize) {
		copy(sector, d.permanent[n])
		copy(sector, d.cache[n])
		n++
	}
	return nil
}

// write keeps p.
func (d *disk) write(p []byte, offset int64) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.off {
		return errNoPower
	}
	written := sectors{}
	for sector := range slices.Chunk(p, sectorSize) {
		written[offset/sectorSize+int64(len(written))] = sector
	}
	d.unflushed = append(d.unflushed, written)
	maps.Copy(d.cache, written)
	return nil
}

func (d *disk) flush() error {
	time.Sleep(flushTime)
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.flushesToCut > 0 && len(d.unflushed) > 0 {
		d.flushesToCut--
		d.off = d.off || d.flushesToCut == 0
	}
	if d.off {
		return errNoPower
	}
	maps.Copy(d.permanent, d.cache)
	d.unflushed, d.cache = nil, sectors{}
	return nil
}

// cut takes the power away.
func (d *disk) cut() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.off = true
}

// cutAtFlush takes the power away during the nth flush from now that has something to write.
func (d *disk) cutAtFlush(n int) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.flushesToCut = n
}

func (d *disk) isCut() bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.off
}

// restorePower asks survives about each unflushed write, and returns how many it dropped.
func (d *disk) restorePower(survives func() bool) (dropped int) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, written := range d.unflushed {
		if survives() {
			maps.Copy(d.permanent, written)
		} else {
			dropped++
		}
	}
	d.unflushed, d.cache, d.off, d.flushesToCut = nil, sectors{}, false, 0
	return dropped
}

func never() bool { return false }

func TestTheDiskLosesOnlyWhatWasNotFlushed(t *testing.T) {
	t.Parallel()
	var asked int
	for _, test := range []struct {
		name     string
		survives func() bool
		want     string
		dropped  int
	}{
		{"all is dropped", never, "aa..", 2},
		{"half is dropped", func() bool { asked++; return asked == 2 }, "aac.", 1},
	} {
		t.Run(test.name, func(t *testing.T) {
			const size = 4 * sectorSize
			d := newDisk(strings.NewReader(strings.Repeat(".", size)), size)
			write := func(letter string, first, count int) {
				must.Do(t, d.write(bytes.Repeat([]byte(letter), count*sectorSize), int64(first*sectorSize)))
			}
			want := func(letters string) {
				t.Helper()
				p := make([]byte, size)
				must.Do(t, d.read(p, 0))
				if got := string([]byte{p[0], p[sectorSize], p[2*sectorSize], p[size-1]}); got != letters {
					t.Errorf("the sectors hold %s, want %s", got, letters)
				}
			}
			d.cutAtFlush(2)
			write("a", 0, 2)
			must.Do(t, d.flush())
			write("b", 1, 2)
			write("c", 2, 1)
			want("abc.")
			if err := d.flush(); !errors.Is(err, errNoPower) {
				t.Errorf("the flush that was cut returned %v", err)
			}
			if dropped := d.restorePower(test.survives); dropped != test.dropped {
				t.Errorf("%d writes were dropped, want %d", dropped, test.dropped)
			}
			want(test.want)
		})
	}
}
