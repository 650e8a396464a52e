package output

import (
	"cmp"
	"fmt"
	"io"
	"strconv"

	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/server/admin"
)

// Lines writes each line after a prefix.
func (p Printer) Lines(prefix string, lines []string) error {
	for _, line := range lines {
		if err := p.Line("%s%s", prefix, line); err != nil {
			return err
		}
	}
	return nil
}

// HardwareFile writes hardware as YAML, below some comments.
func (p Printer) HardwareFile(h *config.Hardware, comments ...string) error {
	if err := p.Lines("# ", comments); err != nil {
		return err
	}
	_, err := io.WriteString(p.Out, h.YAML())
	return err
}

// HardwareVerdict says what has become of a gateway's hardware, and what is left to do.
func HardwareVerdict(h admin.Hardware) []string {
	lines := []string{hardwareHeadline(h)}
	for _, s := range h.Secrets {
		if s.Missing {
			lines = append(lines, fmt.Sprintf("Device %q lacks %s in %s: %s.", s.Device, s.File, h.SecretsDir, secretAdvice(s.DeviceSecret)))
		}
	}
	return lines
}

func hardwareHeadline(h admin.Hardware) string {
	version := fmt.Sprintf("Version %d of the hardware of gateway %q", h.Number, h.Gateway)
	switch h.State {
	case admin.HardwareApplied:
		return version + " is applied. `keyward gateways` names any device that is offline."
	case admin.HardwareRefused:
		return version + " is refused, so the gateway keeps what it had: " + h.Cause
	case admin.HardwareStandby:
		return version + " is checked and stored, but the gateway runs its own file. Take the hardware out of that, and run `keyward config reload` there."
	case admin.HardwareHeld:
		return version + " waits until the server's policy is accepted (`keyward gateways accept`)."
	case admin.HardwarePending:
		return version + " is pending. It counts once the gateway has checked it."
	case admin.HardwareTooOld:
		return fmt.Sprintf("Gateway %q runs an older release, which takes no hardware from the server.", h.Gateway)
	default:
		if h.Copy != nil {
			return fmt.Sprintf("The server sets no hardware for gateway %q, but has a copy of its own (--copy prints it, and `keyward gateways adopt` takes it over).", h.Gateway)
		}
		return fmt.Sprintf("The server sets no hardware for gateway %q.", h.Gateway)
	}
}

func secretAdvice(s config.DeviceSecret) string {
	switch {
	case s.Setting == "password":
		return "restore that password, or set a new one on the device and in the file"
	case s.Driver == "osdp":
		return "restore that key, or reset the reader and pair it again"
	default:
		return "restore that key, or give the device and the file a new one"
	}
}

// ReplacementSteps says what to do with a new machine.
func ReplacementSteps(r admin.Replacement) (lines []string) {
	h := r.Hardware
	if r.Adopted {
		lines = append(lines, fmt.Sprintf("The server's copy of the gateway's file is adopted, as version %d.", h.Number))
	}
	lines = append(lines, "On the new machine, run `keyward join` with this token, and list no devices in a file. It works once, within a week, and shuts the old gateway out.")
	if h.Number == 0 {
		return append(lines, "The server has no hardware for this gateway: bring its file along, or use `keyward gateways configure`.")
	}
	lines = append(lines, fmt.Sprintf("It gets version %d of the hardware, with %d devices.", h.Number, len(h.Set.Devices)))
	if h.FromFile && !r.Adopted {
		lines = append(lines, "The old gateway ran its own file, which may differ: `keyward gateways adopt` takes that instead.")
	}
	if len(h.Secrets) == 0 {
		return append(lines, "No device has a key or a password.")
	}
	lines = append(lines, "The server has no keys or passwords. These belong in gateway/secrets, in the new machine's data folder:")
	for _, s := range h.Secrets {
		lines = append(lines, fmt.Sprintf("  %s, of device %q: %s.", s.File, s.Device, secretAdvice(s.DeviceSecret)))
	}
	return lines
}

// HardwareHistory writes the versions of a gateway's hardware.
func (p Printer) HardwareHistory(history []admin.HardwareVersion) error {
	return table(p, history, "The server has set no hardware for this gateway.", "VERSION\tMADE\tBY\tHOW\tVERDICT", func(v admin.HardwareVersion) []string {
		how := v.Origin
		if v.Origin == admin.HardwareRolledBack {
			how = fmt.Sprintf("back to %d", v.Source)
		}
		verdict := "none"
		if v.Refusal != "" {
			verdict = "refused: " + v.Refusal
		} else if !v.Passed.IsZero() {
			verdict = "taken " + p.time(v.Passed)
		}
		return []string{strconv.FormatInt(v.Number, 10), p.time(v.Made), cmp.Or(v.ByName, v.By), how, verdict}
	})
}
