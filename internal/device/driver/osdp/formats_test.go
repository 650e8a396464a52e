package osdp

import (
	"testing"

	"github.com/keyward-project/keyward/decision"
	wire "github.com/keyward-project/keyward/firmware-protocol/osdp"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/reader"
)

func TestOneReaderTakesCardsOfSeveralFormats(t *testing.T) {
	t.Parallel()
	together(t, map[string]func(*door){"26 and 35 bits": func(d *door) {
		d.paired()
		d.Watched = d.rig.AddOn(d.port, Driver(), "address: 1, key_file: lab.key, format: [h10301, c1k35]")
		d.rig.Run()
		d.awaitLight(wire.Red)
		cards := []decision.Badge{ann, "c1k35:1337:2137"}
		for _, badge := range cards {
			bits := must.Get(reader.Format(badge.Format()).Bits(badge))
			d.Report(wire.Card{Bits: bits.Count, Data: bits.Data}.Message())
		}
		d.ExpectReads(cards...)
	}})
}
