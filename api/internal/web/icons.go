package web

import (
	"fmt"
	"html/template"
)

// icon draws an icon. It is decoration: text beside it must say the same.
func icon(name string) (template.HTML, error) {
	path, ok := iconPaths[name]
	if !ok {
		return "", fmt.Errorf("there is no icon %q", name)
	}
	return template.HTML(`<svg class="icon" viewBox="0 0 24 24" aria-hidden="true"><path d="` + path + `"/></svg>`), nil
}

const (
	ring     = "M3 12a9 9 0 1 0 18 0a9 9 0 1 0-18 0"
	lockBody = "M7 11h10a2 2 0 0 1 2 2v6a2 2 0 0 1-2 2H7a2 2 0 0 1-2-2v-6a2 2 0 0 1 2-2z"
	shield   = "M12 3l8 3v6c0 4.5-3.2 7.7-8 9c-4.8-1.3-8-4.5-8-9V6z"
	outline  = "M6 4h12a2 2 0 0 1 2 2v12a2 2 0 0 1-2 2H6a2 2 0 0 1-2-2V6a2 2 0 0 1 2-2z"
)

// iconPaths are strokes on a grid of 24 by 24.
var iconPaths = map[string]string{
	"alert":    "M12 4l9.5 16h-19zM12 10v4.5M12 17.3v.2",
	"badge":    "M5 5h14a2 2 0 0 1 2 2v10a2 2 0 0 1-2 2H5a2 2 0 0 1-2-2V7a2 2 0 0 1 2-2zM7 10h3v4H7zM14 10h3M14 14h3",
	"bell":     "M4.5 17h15L18 14.5V10a6 6 0 0 0-12 0v4.5zM10 20.5h4",
	"blocked":  ring + "M5.7 5.7l12.6 12.6",
	"cabinet":  outline + "M12 4v16M4 12h16",
	"calendar": "M6 5h12a2 2 0 0 1 2 2v11a2 2 0 0 1-2 2H6a2 2 0 0 1-2-2V7a2 2 0 0 1 2-2zM4 10h16M8 3v4M16 3v4",
	"check":    "M5 12.5l4.5 4.5L19 7.5",
	"chip":     "M7 7h10v10H7zM10 3v4M14 3v4M10 17v4M14 17v4M3 10h4M3 14h4M17 10h4M17 14h4",
	"clock":    ring + "M12 7v5l3.5 2",
	"cross":    "M6.5 6.5l11 11M17.5 6.5l-11 11",
	"desk":     "M3 18h18M5 18v-1a7 7 0 0 1 14 0v1M12 10V6.5M9.5 6.5h5",
	"door":     "M3 21h18M6 21V4a1 1 0 0 1 1-1h10a1 1 0 0 1 1 1v17M14.5 12v1",
	"download": "M12 4v11M7.5 11l4.5 4.5l4.5-4.5M5 20h14",
	"edit":     "M4 20l1-4.5L16.5 4L20 7.5L8.5 19zM14 6.5l3.5 3.5",
	"fire":     "M12 3c1 4 6 6 6 12a6 6 0 0 1-12 0c0-2 1-3.5 2-4.5c.5 1.5 1 2 2 2.5c-.5-4 0-7 2-10z",
	"folder":   "M3 7a2 2 0 0 1 2-2h4l2 3h8a2 2 0 0 1 2 2v7a2 2 0 0 1-2 2H5a2 2 0 0 1-2-2z",
	"gateway":  "M5 13h14a2 2 0 0 1 2 2v3a2 2 0 0 1-2 2H5a2 2 0 0 1-2-2v-3a2 2 0 0 1 2-2zM7 16.5h3M12 13V9.5M8 6.5a5.5 5.5 0 0 1 8 0",
	"history":  "M4 9a8.5 8.5 0 1 1-.3 5M3.5 4.5V9H8M12 8v4.5l3 1.5",
	"in":       "M18 6L7 17M7 8v9h9",
	"info":     ring + "M12 11v5.5M12 7.7v.2",
	"key":      "M3 16a5 5 0 1 0 10 0a5 5 0 1 0-10 0M11.6 12.4L20 4M17.5 6.5l3 3M14.8 9.2l2 2",
	"leave":    "M10 4H6a2 2 0 0 0-2 2v12a2 2 0 0 0 2 2h4M10 12h10M16 8l4 4l-4 4",
	"left":     "M14.5 6l-6 6l6 6",
	"lock":     lockBody + "M8 11V7.5a4 4 0 0 1 8 0V11",
	"menu":     "M4 7h16M4 12h16M4 17h16",
	"minus":    "M6 12h12",
	"offline":  "M4 4l16 16M3 9.5a14 14 0 0 1 3.5-2.4M11 6a14 14 0 0 1 10 3.5M7 14a8 8 0 0 1 4-2M12 18.5v.2",
	"out":      "M6 18L17 7M8 7h9v9",
	"overview": "M4 4h6.5v9H4zM13.5 4H20v4.5h-6.5zM4 16h6.5v4H4zM13.5 11.5H20V20h-6.5z",
	"people":   "M5.5 8a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0M2.5 20a6.5 5.5 0 0 1 13 0M16 4.7a3.5 3.5 0 0 1 0 6.6M18.5 15a6 5.5 0 0 1 3 5",
	"person":   "M8 8a4 4 0 1 0 8 0a4 4 0 1 0-8 0M4.5 21a7.5 6 0 0 1 15 0",
	"plus":     "M12 5v14M5 12h14",
	"pulse":    "M3 12h4l3-7l4 14l3-7h4",
	"question": ring + "M9.5 9.5a2.5 2.5 0 1 1 3.7 2.2c-.8.5-1.2 1-1.2 1.8M12 16.8v.2",
	"right":    "M9.5 6l6 6l-6 6",
	"search":   "M4 10.5a6.5 6.5 0 1 0 13 0a6.5 6.5 0 1 0-13 0M15.3 15.3L20 20",
	"settings": "M4 7h9M18 7h2M4 17h2M11 17h9M13 7a2.5 2.5 0 1 0 5 0a2.5 2.5 0 1 0-5 0M6 17a2.5 2.5 0 1 0 5 0a2.5 2.5 0 1 0-5 0",
	"shield":   shield,
	"swap":     "M4 8h15M15.5 4.5L19 8l-3.5 3.5M20 16H5M8.5 12.5L5 16l3.5 3.5",
	"trash":    "M4 7h16M9 7V4h6v3M6 7l1 13h10l1-13M10 11v5M14 11v5",
	"unlock":   lockBody + "M8 11V7a4 4 0 0 1 7.7-1.5",
	"upload":   "M12 16V5M7.5 9L12 4.5L16.5 9M5 20h14",
	"verified": shield + "M8.5 12l2.5 2.5l4.5-5",
}
