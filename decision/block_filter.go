package decision

import "math/bits"

// blockFilter is a Bloom filter with one hash. It tells from a badge's hash that it is not
// blocked, which spares nearly every check a search of the blocks. The zero value
// holds nothing.
type blockFilter []uint64

// newBlockFilter spends at least 16 bits on a block, so at most one other badge in 16
// has to be looked up.
func newBlockFilter(blocks *table[Badge, Block], hash func(Badge) uint64) blockFilter {
	s := make(blockFilter, 1<<bits.Len(uint(blocks.size/4)))
	for block := range blocks.all() {
		word, bit := s.place(hash(block.Badge))
		*word |= bit
	}
	return s
}

func (s blockFilter) place(hash uint64) (word *uint64, bit uint64) {
	return &s[hash/64&uint64(len(s)-1)], 1 << (hash % 64)
}

func (s blockFilter) mayHold(hash uint64) bool {
	if s == nil {
		return false
	}
	word, bit := s.place(hash)
	return *word&bit != 0
}
