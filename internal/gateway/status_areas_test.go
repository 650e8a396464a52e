package gateway_test

import "testing"

func TestTheStatusSaysWhetherAnAreaHasExitReaders(t *testing.T) {
	for exit, want := range map[string]bool{"": false, ", exit_reader: lab": true} {
		t.Run(exit, func(t *testing.T) {
			r := start(t, `
  areas: [{name: Yard}]
  doors: [{name: Hall, reader: hall, lock: hall/1, inside: Yard`+exit+`}]
`)
			if got := r.gateway.Status().Areas[0].ExitReaders; got == nil || *got != want {
				t.Errorf("with %q the status does not say %v", exit, want)
			}
		})
	}
}
