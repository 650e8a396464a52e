// Package e2e holds the tests that run the built binary as its users do: server
// and gateway as processes of their own, on real Postgres and Mosquitto, with
// simulated devices on real ptys.
package e2e
