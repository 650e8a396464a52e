// Package decision holds a site's policy and answers one question about it:
// may this person have this door or key now, and why.
//
// A [Policy] is plain data. [New] checks it and turns it into an [Engine],
// which is immutable and safe for any number of goroutines. [Engine.Apply]
// returns the engine that follows from a [Change], and shares with the old one
// whatever the change left alone. A policy that is wrong anywhere is refused
// whole, so the last good engine stays in use.
//
// A check allocates nothing, does no I/O and reads no clock: the caller says
// what time it is with a [Moment]. Doubt means no, and every [Answer] names
// its reason and the deciding rule.
//
// An engine copies the records that it takes and those that it returns, so a
// caller may edit either.
package decision
