// Package etag tells the versions of a record apart, so that an edit can be
// refused if its author saw an older one. A tag is a digest of the record as its
// author may see it, so it reveals nothing more and needs no storage.
package etag

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"slices"

	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/locale"
)

// Tag names one version of a record. The empty tag stands for any version.
type Tag string

// ErrStale matches the refusal of an edit whose record has changed since. Making
// the edit would undo the other change unseen, and that may have been a restriction.
var ErrStale = locale.Errorf("this has been changed since you opened it (open it again to see how it stands now)")

// Of returns the tag of a record, which must be plain data.
func Of(record any) Tag {
	text, _ := json.Marshal(record) // plain data always encodes
	sum := sha256.Sum256(text)
	return Tag(hex.EncodeToString(sum[:12]))
}

// Check returns [ErrStale], as a [errkind.ErrConflict], unless the tag is empty or
// one of the current ones. Read those in the transaction that makes the edit.
func (t Tag) Check(current ...Tag) error {
	if t != "" && !slices.Contains(current, t) {
		return errkind.Errorf(errkind.ErrConflict, "%w", ErrStale)
	}
	return nil
}
