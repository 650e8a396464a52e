package reader

func Formats() []Format { return allFormats() }
