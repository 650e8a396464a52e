// Package replicate is both ends of the link between a gateway and its server:
// events and status go up; policy, holdings, commands and the time come down.
//
// A [Handler] serves the routes under [Prefix] from a [Store]. A [Client] dials
// out to it on behalf of a [Gateway], and keeps a copy of the policy so that the
// gateway starts without a network. Every event in the journal reaches the store
// once and in order, and a policy is taken whole or not at all. docs/sync.md
// gives the protocol, and what happens in each fault.
package replicate
