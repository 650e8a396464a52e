package osdp

import (
	"errors"
	"fmt"
)

// Message is what a frame says.
type Message struct {
	Code Code
	Data []byte
}

// Code names a command or a reply. The two directions share some values.
type Code byte

// The commands, with their names in the standard.
const (
	CmdPoll         Code = 0x60 // POLL
	CmdIdentify     Code = 0x61 // ID; its data is one zero byte
	CmdCapabilities Code = 0x62 // CAP; its data is one zero byte
	CmdLocalStatus  Code = 0x64 // LSTAT
	CmdInputStatus  Code = 0x65 // ISTAT
	CmdOutput       Code = 0x68 // OUT: see [Output]
	CmdLED          Code = 0x69 // LED: see [LED]
	CmdBuzzer       Code = 0x6A // BUZ: see [Buzzer]
	CmdSetLine      Code = 0x6E // COMSET: see [Line]
	CmdSetKey       Code = 0x75 // KEYSET: see [Key.Message]
	CmdChallenge    Code = 0x76 // CHLNG
	CmdCryptogram   Code = 0x77 // SCRYPT
)

// The replies, with their names in the standard.
const (
	ReplyAck          Code = 0x40 // ACK
	ReplyNak          Code = 0x41 // NAK: see [Refusal]
	ReplyIdentity     Code = 0x45 // PDID: see [Identity]
	ReplyCapabilities Code = 0x46 // PDCAP: see [Capabilities]
	ReplyLocalStatus  Code = 0x48 // LSTATR: a byte for tamper and one for power failure
	ReplyInputStatus  Code = 0x49 // ISTATR: a byte an input; 0 is inactive, 1 active, more a wiring fault
	ReplyOutputStatus Code = 0x4A // OSTATR: a byte an output
	ReplyReaderStatus Code = 0x4B // RSTATR: a byte an attached reader; 1 is not connected, 2 tampered
	ReplyCard         Code = 0x50 // RAW: see [Card]
	ReplyCardText     Code = 0x51 // FMT, which is deprecated and which vendors count differently
	ReplyKeys         Code = 0x53 // KEYPAD: see [Keys]
	ReplyLine         Code = 0x54 // COM: see [Line]
	ReplyCryptogram   Code = 0x76 // CCRYPT
	ReplyFirstMAC     Code = 0x78 // RMAC_I
	ReplyBusy         Code = 0x79 // BUSY
)

// ErrPayload is returned for data that does not fit its code.
var ErrPayload = errors.New("a message whose data does not fit its code")

// Refusal is the reason in a NAK reply.
type Refusal byte //nolint:errname // A code on the wire that is also an error, like syscall.Errno.

// The refusals.
//
//nolint:errname // They are named for their type.
const (
	RefusedCheck           Refusal = 1
	RefusedLength          Refusal = 2
	RefusedCommand         Refusal = 3
	RefusedSequence        Refusal = 4
	RefusedSecurityBlock   Refusal = 5
	RefusedWithoutSession  Refusal = 6
	RefusedBiometricType   Refusal = 7
	RefusedBiometricFormat Refusal = 8
	RefusedRecord          Refusal = 9
)

// Message returns the NAK reply that gives this reason.
func (r Refusal) Message() Message { return Message{ReplyNak, []byte{byte(r)}} }

func (r Refusal) Error() string {
	reason := "no known reason"
	switch r {
	case RefusedCheck:
		reason = "the command arrived damaged"
	case RefusedLength:
		reason = "wrong command length"
	case RefusedCommand:
		reason = "no such command or output"
	case RefusedSequence:
		reason = "unexpected sequence number"
	case RefusedSecurityBlock:
		reason = "Secure Channel not supported or not accepted"
	case RefusedWithoutSession:
		reason = "a secure session is required"
	case RefusedBiometricType, RefusedBiometricFormat:
		reason = "biometrics not supported"
	case RefusedRecord:
		reason = "the command could not be carried out"
	}
	return fmt.Sprintf("NAK %d: %s", byte(r), reason)
}

// refusal reads the data of a NAK, which may go on after the reason.
func refusal(data []byte) Refusal {
	if len(data) == 0 {
		return 0
	}
	return Refusal(data[0])
}
