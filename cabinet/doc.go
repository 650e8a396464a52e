// Package cabinet keeps the custody of keys: who may take one, who holds it,
// and when it is due.
//
// Custody changes only through an [Event], and [Fold] is the one function that
// turns events into a [decision.Holding]. A gateway's [Machine] and the server
// both use it, so the server's view cannot drift from the cabinet's. The [Desk]
// lends the keys that have no cabinet, under the same rules ([CheckTake]).
//
// Nothing here does I/O or reads a clock. The caller supplies the time, stores
// the events, and only then moves a lock.
package cabinet
