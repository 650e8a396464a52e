package idreader

import (
	"bytes"

	codec "github.com/keyward-project/keyward/firmware-protocol/idreader"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/yamlfile"
	"github.com/keyward-project/keyward/reader"
)

// CheckFormat checks the setting "format" of a reader that gives only a card's id.
func CheckFormat(format reader.FormatList) error {
	if err := device.CheckOneFormat(format); err != nil {
		return err
	}
	switch format[0] {
	case reader.EM4100, reader.UID, reader.UIDReversed, reader.H10301, reader.H10306, reader.Raw:
	default:
		return yamlfile.KeyErrorf("format", "this reader cannot see %s (use em4100, uid, uid-reversed, h10301, h10306 or raw)", format)
	}
	return nil
}

// Reads reports what a reader has sent as badges and codes.
type Reads struct {
	Format reader.FormatList
	// Confirm demands the same id twice running.
	Confirm bool
	Report  *device.Reporter

	previous []byte
}

// Take reports one frame or line.
func (r *Reads) Take(scan codec.Scan) {
	if scan.Code != "" {
		r.Report.Scan(device.Scan{Digits: scan.Code})
		return
	}
	id := scan.ID
	if id == nil {
		r.noCard(scan.Text, device.FaultNoise)
		return
	}
	confirmed := !r.Confirm || bytes.Equal(id, r.previous)
	r.previous = id
	badge, err := r.Format.FromID(id)
	if err != nil {
		r.noCard(scan.Text, device.FaultOf(err))
	} else if confirmed {
		r.Report.Read(device.Read{Badge: badge, Line: scan.Text})
	}
}

// noCard reports a read that is no card, but may be a code.
func (r *Reads) noCard(line string, fault device.Fault) {
	if device.MayBeCode(line) {
		r.Report.Scan(device.Scan{Digits: line, Fault: fault})
	} else {
		r.Report.Fault(fault)
	}
}
