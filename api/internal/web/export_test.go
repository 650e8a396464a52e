package web

import (
	"io/fs"
	"strings"
	"time"
)

// Route is a route's pattern, and whether it is for those who are not signed in.
type Route struct {
	Pattern string
	Public  bool
}

func Routes() []Route {
	var routes []Route
	for _, r := range new(app).routes() {
		routes = append(routes, Route{r.pattern, r.access.public})
	}
	return routes
}

// ParseTemplates parses every page.
func ParseTemplates() error {
	names, err := fs.Glob(files, "templates/*.html")
	all := &templates{assets: loadAssets()}
	for _, name := range names {
		if _, err := all.lookup(strings.TrimSuffix(strings.TrimPrefix(name, "templates/"), ".html"), time.UTC, nil); err != nil {
			return err
		}
	}
	return err
}
