package decision

// Ref names one record. ID is its id as text: a number in decimal, a key's id,
// a block's badge, a lockdown's door group ("0" for the site), or "" for the
// site's settings.
type Ref struct {
	Kind Kind   `json:"kind"`
	ID   string `json:"id"`
}

// Change is one all-or-nothing edit of a policy.
type Change struct {
	// Put adds records, and replaces those with the same id whole.
	Put Policy
	// Delete removes records. Naming one that does not exist is no error.
	Delete []Ref
}
