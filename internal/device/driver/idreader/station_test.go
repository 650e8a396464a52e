package idreader

import (
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/keyward-project/keyward/firmware-protocol/framing"
	codec "github.com/keyward-project/keyward/firmware-protocol/idreader"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/reader"
)

func TestACardShownWhileTheGatewayWasFrozenIsNotRead(t *testing.T) {
	const card = "\x0214008EC793CE\x03"
	for name, pollsFirst := range map[string]bool{"the card comes first": false, "the poll comes first": true} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				var got []device.Report
				report := device.NewReporter(device.Description{}, func(r device.Report) { got = append(got, r) })
				s := &station{
					reads:   Reads{Format: reader.FormatList{reader.EM4100}, Report: report},
					report:  report,
					decoder: framing.NewDecoder(cardsOnly(codec.ParseRDM6300)),
				}
				poll := func() time.Duration {
					wait, err := s.Poll(t.Context(), nil)
					if err != nil {
						t.Fatal(err)
					}
					return wait
				}
				s.Up()
				time.Sleep(time.Minute)
				if pollsFirst {
					poll()
				}
				s.Hear(t.Context(), nil, []byte(card))
				// A reader that is merely quiet for as long is no stall.
				for start := time.Now(); time.Since(start) < time.Minute; {
					time.Sleep(poll())
				}
				s.Hear(t.Context(), nil, []byte(card))
				want := []device.Report{device.Link{Online: true}, device.FaultStale, device.Read{Badge: "em4100:0009357203"}}
				if !slices.Equal(got, want) {
					t.Errorf("reported %v, want %v", got, want)
				}
			})
		})
	}
}
