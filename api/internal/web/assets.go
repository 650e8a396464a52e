package web

import (
	"crypto/sha256"
	"embed"
	"encoding/hex"
	"io/fs"
	"net/http"
	"path"
)

//go:embed static templates
var files embed.FS

// assets serves the folder static under an address that changes with its
// content, so that browsers can keep the files for good.
type assets struct {
	version string
	names   []string
}

func loadAssets() *assets {
	var a assets
	digest := sha256.New()
	entries, _ := fs.ReadDir(files, "static") // embedded files cannot fail
	for _, entry := range entries {
		content, _ := files.ReadFile("static/" + entry.Name())
		digest.Write(content)
		a.names = append(a.names, entry.Name())
	}
	a.version = hex.EncodeToString(digest.Sum(nil)[:6])
	return &a
}

func (a *assets) url(name string) string { return "/static/" + a.version + "/" + name }

// urls lists the files with an extension, in order of name.
func (a *assets) urls(extension string) []string {
	var urls []string
	for _, name := range a.names {
		if path.Ext(name) == extension {
			urls = append(urls, a.url(name))
		}
	}
	return urls
}

func (a *assets) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	// During an upgrade, one server may be asked for the files of another's version.
	if r.PathValue("version") == a.version {
		w.Header().Set("Cache-Control", "max-age=31536000, immutable")
	}
	http.ServeFileFS(w, r, files, "static/"+r.PathValue("name"))
}
