package config

// Parts are parts of devices, each written as a door or a cabinet would name it.
type Parts struct {
	Readers, Keypads, Scanners, Boards []string
	Outputs, Inputs                    []string
}

// FreeParts lists the parts of the devices that nothing is wired to.
func (h *Hardware) FreeParts() (free Parts) {
	w := &wiring{gateway: &Gateway{Devices: h.Devices, Doors: h.Doors}, used: map[use]string{}}
	claimEach(h.Doors, w.door)
	claimEach(h.Cabinets, w.cabinet)
	claimEach(h.Fire, w.fire)
	claimEach(h.Lockdowns, w.lockdown)
	for _, d := range h.Devices {
		offer := func(list *[]string, has bool, part string, number int) {
			if _, taken := w.used[use{part, Point{d.Name, number}}]; has && !taken {
				*list = append(*list, d.Name)
			}
		}
		offerEach := func(list *[]string, part string, count int) {
			for n := 1; n <= count; n++ {
				if p := (Point{d.Name, n}); w.used[use{part, p}] == "" {
					*list = append(*list, p.String())
				}
			}
		}
		is := d.Settings.Describe()
		offer(&free.Readers, is.Badges, "reader", 0)
		offer(&free.Scanners, is.Scans, "reader", 0)
		offer(&free.Keypads, is.Keypad, "keypad", 0)
		offer(&free.Boards, is.Slots > 0, "output", 1)
		offerEach(&free.Outputs, "output", max(is.Outputs, is.Slots))
		offerEach(&free.Inputs, "input", is.Inputs)
	}
	return free
}

// claimEach checks a copy of each entry for the parts that this claims. An entry's
// faults do not matter here, and its check makes its claims in spite of them.
func claimEach[E Entry](entries []E, check func(*E) error) {
	for _, entry := range entries {
		_ = check(&entry)
	}
}
