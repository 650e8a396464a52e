package report

import "github.com/keyward-project/keyward/decision"

// Binding ties a name in a gateway's configuration to a record of the policy.
// Gateways store it in this form too.
type Binding struct {
	// Entry identifies the entry that has the name by what it is wired to, as
	// "door lab/1", because the entry's own name may change.
	Entry string `json:"entry,omitempty"`
	// Setting is the key that has the name, and Name is the name as written there.
	Setting string        `json:"setting,omitempty"`
	Name    string        `json:"name"`
	Kind    decision.Kind `json:"kind"`

	// ID is the record's, or zero if the name has not resolved. Current is what
	// the policy calls that record, or last called it.
	ID      int64  `json:"id,omitempty"`
	Current string `json:"current,omitempty"`
	// DeletedAfter is set once the record is deleted. It is the highest id of
	// its kind until then: only a later record can take its place.
	DeletedAfter int64 `json:"deleted_after,omitempty"`
	// Former is the record that the entry had before its name was changed, until
	// the gateway has compared the new name with the server's latest policy.
	Former int64 `json:"former,omitempty"`
}

// Record returns the id of the record that the name stands for, or zero if the
// name has not resolved or its record is deleted.
func (b Binding) Record() int64 {
	if b.DeletedAfter != 0 {
		return 0
	}
	return b.ID
}
