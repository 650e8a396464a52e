// Package cabinet keeps the custody of keys: who may take one, who holds it,
// and when it is due.
//
// A [Machine] is the state of one gateway's cabinets, and the authority on their keys.
// [Machine.Step] takes an [Input] (a badge, a choice, a sensor's reading, a command
// from the server) and returns a [Result]: events and state to store, slots to
// release, and words for the person. Released is not taken: a key changes hands when
// its slot says so. The [Desk] lends the keys that have no cabinet, under the same
// rules ([CheckTake]).
//
// Whatever the inputs, and across restarts and jumps of the clock:
//
//   - A key has at most one holder.
//   - Every [Release] comes with its [AccessGranted] event.
//   - No rule keeps a person from returning what they hold, unless their badge
//     is blocked. A code that is spent or has expired returns only its own loan.
//   - Custody changes only through an [Event], and [Fold] is the one function
//     that turns events into a [decision.Holding]. Gateway and server both use
//     it, so the server's view cannot drift from the cabinet's.
//
// Nothing here does I/O or reads a clock. The caller supplies the time, stores
// the events, and only then moves a lock.
package cabinet
