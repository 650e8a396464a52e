package pdf

// MakeRoom starts a new page unless so many millimetres are left on this one.
func (d *Document) MakeRoom(height float64) {
	_, pageHeight := d.GetPageSize()
	if _, bottom := d.GetAutoPageBreak(); d.GetY()+height > pageHeight-bottom {
		d.AddPage()
	}
}

// Row draws cells side by side above a grey rule, each wrapped to its width and all on one page.
func (d *Document) Row(widths []float64, cells ...string) {
	const padding = 1.3
	_, size := d.GetFontSize()
	leading, lines := 1.3*size, 1
	for i, text := range cells {
		lines = max(lines, len(d.SplitText(text, widths[i])))
	}
	height := leading*float64(lines) + 2*padding
	d.MakeRoom(height)
	left, top := d.GetXY()
	x := left
	for i, text := range cells {
		d.SetXY(x, top+padding)
		d.MultiCell(widths[i], leading, text, "", "L", false)
		x += widths[i]
	}
	d.SetDrawColor(200, 200, 200)
	d.Line(left, top+height, x, top+height)
	d.SetXY(left, top+height)
}
