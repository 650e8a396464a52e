package source

import (
	"context"
	"crypto/sha256"
	"encoding/base64"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/internal/server/store"
)

// The table source_keys finds a SCIM source's people by their [Person.Keys] and
// their groups. It holds digests, which are short and suit any text.

// withKey chooses the listed people who have the digest $2.
const withKey = ` AND external_id IN (SELECT external_id FROM source_keys WHERE source = $1 AND digest = $2) ORDER BY external_id`

func keyDigest(key string) string     { return digest("key " + key) }
func groupDigest(group string) string { return digest("group " + group) }

func digest(text string) string {
	sum := sha256.Sum256([]byte(text))
	return base64.RawStdEncoding.EncodeToString(sum[:15])
}

// joinKeys returns the value of [link.key].
func joinKeys(keys []string) string {
	digests := make([]string, len(keys))
	for i, key := range keys {
		digests[i] = keyDigest(key)
	}
	return strings.Join(sortedSet(digests), " ")
}

// digests returns the link's rows in source_keys.
func (l link) digests() []string {
	all := strings.Fields(l.key)
	for group := range strings.FieldsFuncSeq(l.groups, func(r rune) bool { return r == '\n' }) {
		all = append(all, groupDigest(group))
	}
	return all
}

// writeKeys follows the links that the draft has just written.
func (d *draft) writeKeys(ctx context.Context, tx *store.Tx, source int64) error {
	if d.source.kind != SCIM {
		return nil
	}
	const (
		remove = `DELETE FROM source_keys WHERE source = $1 AND external_id = $2 AND digest = $3`
		add    = `INSERT INTO source_keys (source, external_id, digest) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING`
	)
	for id, l := range d.links {
		before, after := d.storedLinks[id].digests(), l.digests()
		for _, key := range slices.Concat(before, after) {
			var err error
			if !slices.Contains(after, key) {
				_, err = tx.ExecContext(ctx, remove, source, id, key)
			} else if !slices.Contains(before, key) {
				_, err = tx.ExecContext(ctx, add, source, id, key)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}
