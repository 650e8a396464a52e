package osdp_test

import (
	"fmt"
	"log"

	"github.com/keyward-project/keyward/firmware-protocol/osdp"
)

// A panel opens a secure session with a reader, and polls it for a card.
func Example() {
	key := osdp.NewKey()
	panel := osdp.Controller{Address: 1}
	reader := osdp.Peripheral{Address: 1, Key: &key}
	tapped := func(osdp.Message) osdp.Message {
		return osdp.Card{Bits: 26, Data: []byte{0xBD, 0xD9, 0x37, 0x40}}.Message()
	}

	// converse stands in for the cable.
	converse := func() (reply osdp.Message) {
		for panel.Pending() != nil {
			command, _, err := osdp.Decode(panel.Pending())
			if err != nil {
				log.Fatal(err)
			}
			answer, _ := reader.Answer(command, tapped)
			if reply, err = panel.Receive(answer); err != nil {
				log.Fatal(err)
			}
		}
		return reply
	}

	panel.Challenge(key)
	converse()
	if err := panel.Send(osdp.Message{Code: osdp.CmdPoll}); err != nil {
		log.Fatal(err)
	}
	card, err := osdp.ParseCard(converse().Data)
	fmt.Printf("secure: %t, %d bits: %X, error: %v\n", panel.Secure(), card.Bits, card.Data, err)
	// Output: secure: true, 26 bits: BDD93740, error: <nil>
}
