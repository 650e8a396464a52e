package probe

import (
	"errors"

	protocol "github.com/keyward-project/keyward/firmware-protocol"
	"github.com/keyward-project/keyward/firmware-protocol/framing"
	"github.com/keyward-project/keyward/firmware-protocol/idreader"
	"github.com/keyward-project/keyward/firmware-protocol/kerong"
	"github.com/keyward-project/keyward/firmware-protocol/lock8a"
	"github.com/keyward-project/keyward/firmware-protocol/modbus"
	"github.com/keyward-project/keyward/firmware-protocol/osdp"
)

// noAddress stands for the one device on a port that is not a bus.
const noAddress = -1

// polledDevice is a kind of device that can be asked whether it is there.
type polledDevice struct {
	driver string
	bauds  []int
	// first and last are the range of its addresses.
	first, last int
	// missing are the settings that only the installer knows.
	missing string
	ask     func(address int) (question, error)
}

// question is a frame that changes nothing, and how to know its answer.
type question struct {
	frame    []byte
	answered func(p []byte) bool
}

func polledDevices() []polledDevice {
	return []polledDevice{
		{"kerong-cu16", []int{19200}, 0, kerong.MaxBoard, "", askKerong},
		{"lock-8a", []int{9600}, 1, lock8a.MaxBoard, "slots", ask8A},
		{"modbus-relay", []int{9600}, 1, modbus.MaxUnit, "outputs, inputs and pulse", askModbus},
		{"osdp", []int{9600, 115200}, 0, osdp.MaxAddress, "format and key_file", askOSDP},
		{"keyward", []int{115200}, noAddress, noAddress, "key_file", askKeyward},
	}
}

// finds returns a function that reports whether the next bytes of a stream
// complete a wanted message.
func finds[M any](parse framing.Parser[M], wanted func(M) bool) func([]byte) bool {
	decoder := framing.NewDecoder(parse)
	return func(p []byte) bool {
		for m, err := range decoder.Decode(p) {
			if err == nil && wanted(m) {
				return true
			}
		}
		return false
	}
}

func askKerong(address int) (question, error) {
	frame, err := kerong.Request{Board: address}.Encode()
	return question{frame, finds(kerong.ParseStatus, func(s kerong.Status) bool { return s.Board == address })}, err
}

func ask8A(address int) (question, error) {
	frame, err := lock8a.Request{Kind: lock8a.Read, Board: address, Channel: 1}.Encode()
	return question{frame, finds(lock8a.Bitmap{}.Parse, func(r lock8a.Reply) bool { return r.Board == address })}, err
}

// askModbus takes a refusal for an answer too, as from a board of only inputs.
func askModbus(address int) (question, error) {
	request := modbus.Request{Unit: address, Function: modbus.ReadRelays, Channel: 1}
	frame, err := request.Encode()
	return question{frame, finds(request.ParseReply, func(modbus.Reply) bool { return true })}, err
}

// askOSDP polls, since some readers ignore all else until they have been polled.
func askOSDP(address int) (question, error) {
	poll := osdp.Frame{Address: byte(address), Message: osdp.Message{Code: osdp.CmdPoll}}
	parse := func(buf []byte) (osdp.Frame, int, error) {
		frame, n, err := osdp.Decode(buf)
		if errors.Is(err, osdp.ErrShort) && n == 0 {
			err = nil
		}
		return frame, n, err
	}
	return question{poll.Append(nil), finds(parse, func(f osdp.Frame) bool { return f.Reply && f.Address == poll.Address })}, nil
}

// askKeyward calls without a key. A controller is recognised by its answer, which is
// under another key.
func askKeyward(int) (question, error) {
	const header = 2
	gateway := protocol.NewGateway([16]byte{})
	call := gateway.Call()
	// A random nonce could happen to spell another board's command to open.
	clear(call[header:])
	var deframer protocol.Deframer
	return question{protocol.AppendFrame(nil, call), func(p []byte) bool {
		for packet, err := range deframer.Feed(p) {
			if err != nil {
				continue
			}
			if _, err := gateway.Open(0, packet); errors.Is(err, protocol.ErrWrongKey) {
				return true
			}
		}
		return false
	}}, nil
}

// passiveReader is a kind of reader that cannot be polled, and only sends when it sees a card.
type passiveReader struct {
	driver, missing string
	parse           framing.Parser[[]byte]
}

// passiveReaders puts the line reader last, because an ID-12LA's frame holds a line too.
func passiveReaders() []passiveReader {
	return []passiveReader{
		{"rdm6300", "", idreader.ParseRDM6300},
		{"id-12la", "", idreader.ParseID12LA},
		{"el125", "", idreader.ParseEL125},
		{"7941e", "", idreader.Parse7941E},
		{"line", "radix and format", idreader.Line{Radix: 16}.Parse},
	}
}
