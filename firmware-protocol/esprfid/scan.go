package esprfid

import (
	"encoding/json"
	"strings"
)

// Scan is the log line that precedes an unknown card while MQTT logging is on.
type Scan struct {
	UID string
	// Type is the firmware's word for the kind of card. From a Wiegand reader it
	// is the number of bits, or "PIN" for typed digits.
	Type string
}

// DecodeScan reads a message that [Decode] calls [Other], if it is a scan.
func DecodeScan(payload []byte) (scan Scan, ok bool) {
	var line struct{ Src, Desc, Data string }
	if len(payload) > maxMessage || json.Unmarshal(payload, &line) != nil || line.Src != "rfid" || line.Desc != "Unknown rfid tag is scanned" {
		return Scan{}, false
	}
	scan.UID, scan.Type, _ = strings.Cut(line.Data, " ")
	return scan, true
}
