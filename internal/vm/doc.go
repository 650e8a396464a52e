// Package vm tests the Debian package on an emulated machine, under a real
// kernel, udev and systemd. It has only tests, and scripts/test-vm runs them.
//
// The machine has no network. The tests reach it through a shell on a virtio
// port, and serve its disk themselves, so that a power cut can lose what the disk
// had not yet made permanent. Its USB serial adapters lead to the simulators of
// internal/device/sim.
package vm
