// Package container makes the server's container image, as the archive that `docker load`
// and `podman load` read. It needs no engine and no base image, and the same input gives
// the same bytes. Only the release script and the tests use it.
package container

import (
	"archive/tar"
	"bytes"
	"crypto/sha256"
	_ "embed"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"io"
	"strings"
	"time"

	"golang.org/x/crypto/x509roots/fallback/bundle"
)

const (
	// userID is the user and group of the server, a number that hosts leave unused.
	userID     = 65532
	binaryPath = "/usr/bin/keyward"
	configPath = "/etc/keyward/keyward.yaml"
	dataPath   = "/var/lib/keyward"
)

//go:embed keyward.yaml
var defaultConfig []byte

// Image is what an image is made from.
type Image struct {
	// Binary is a static keyward, which has the time zones inside.
	Binary []byte
	// Arch is amd64 or arm64.
	Arch    string
	Version string
	Created time.Time
	License []byte
}

// Manifest is an entry of the archive's manifest.json. Config and Layers name its other files.
type Manifest struct {
	Config   string   `json:"Config"`
	RepoTags []string `json:"RepoTags"`
	Layers   []string `json:"Layers"`
}

// Config is an image's configuration, as the OCI defines it.
type Config struct {
	Created      time.Time `json:"created"`
	Architecture string    `json:"architecture"`
	OS           string    `json:"os"`
	Process      Process   `json:"config"`
	RootFS       struct {
		Type    string   `json:"type"`
		DiffIDs []string `json:"diff_ids"`
	} `json:"rootfs"`
}

// Process says how an engine is to run an image.
type Process struct {
	User         string              `json:"User"`
	Env          []string            `json:"Env"`
	Entrypoint   []string            `json:"Entrypoint"`
	Cmd          []string            `json:"Cmd"`
	WorkingDir   string              `json:"WorkingDir"`
	ExposedPorts map[string]struct{} `json:"ExposedPorts"`
	Volumes      map[string]struct{} `json:"Volumes"`
	Labels       map[string]string   `json:"Labels"`
}

// entry is a file of a tar archive or, if its name ends in a slash, a folder.
type entry struct {
	name    string
	mode    int64
	owner   int
	content []byte
}

// Write writes the archive, with the tags keyward:VERSION and keyward:latest.
func (i Image) Write(w io.Writer) error {
	var layer bytes.Buffer
	if err := writeTar(&layer, i.Created, i.files()); err != nil {
		return err
	}
	layerDigest := fmt.Sprintf("%x", sha256.Sum256(layer.Bytes()))
	config := Config{Created: i.Created.UTC(), Architecture: i.Arch, OS: "linux", Process: Process{
		User: fmt.Sprintf("%d:%[1]d", userID), Env: []string{"PATH=/usr/bin", "KEYWARD_CONFIG=" + configPath},
		Entrypoint: []string{binaryPath}, Cmd: []string{"server"}, WorkingDir: dataPath,
		ExposedPorts: map[string]struct{}{"8470/tcp": {}}, Volumes: map[string]struct{}{dataPath: {}},
		Labels: map[string]string{
			"org.opencontainers.image.title": "Keyward", "org.opencontainers.image.version": i.Version, "org.opencontainers.image.licenses": "Apache-2.0",
		},
	}}
	config.RootFS.Type, config.RootFS.DiffIDs = "layers", []string{"sha256:" + layerDigest}
	configJSON, err := json.Marshal(config)
	if err != nil {
		return err
	}
	configName, layerName := fmt.Sprintf("%x.json", sha256.Sum256(configJSON)), layerDigest+".tar"
	// A tag cannot have the plus sign of "+dirty".
	tags := []string{"keyward:" + strings.ReplaceAll(i.Version, "+", "-"), "keyward:latest"}
	manifest, err := json.Marshal([]Manifest{{Config: configName, RepoTags: tags, Layers: []string{layerName}}})
	if err != nil {
		return err
	}
	return writeTar(w, i.Created, []entry{
		{name: "manifest.json", mode: 0o644, content: manifest},
		{name: configName, mode: 0o644, content: configJSON},
		{name: layerName, mode: 0o644, content: layer.Bytes()},
	})
}

func (i Image) files() []entry {
	var files []entry
	for _, folder := range []string{"/etc", "/etc/keyward", "/etc/ssl", "/etc/ssl/certs", "/usr", "/usr/bin", "/var", "/var/lib"} {
		files = append(files, entry{name: folder + "/", mode: 0o755})
	}
	return append(files,
		entry{name: "/tmp/", mode: 0o1777},
		entry{name: dataPath + "/", mode: 0o700, owner: userID},
		entry{name: binaryPath, mode: 0o755, content: i.Binary},
		entry{name: configPath, mode: 0o644, content: defaultConfig},
		entry{name: "/etc/passwd", mode: 0o644, content: fmt.Appendf(nil, "keyward:x:%d:%[1]d::%s:/sbin/nologin\n", userID, dataPath)},
		entry{name: "/etc/group", mode: 0o644, content: fmt.Appendf(nil, "keyward:x:%d:\n", userID)},
		entry{name: "/etc/ssl/certs/ca-certificates.crt", mode: 0o644, content: authorities()},
		entry{name: "/LICENSE", mode: 0o644, content: i.License})
}

// authorities returns Mozilla's roots. Those of the building machine could include private ones.
func authorities() (certificates []byte) {
	for root := range bundle.Roots() {
		// A PEM file cannot say that a root is trusted only in part.
		if root.Constraint == nil {
			certificates = append(certificates, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: root.Certificate})...)
		}
	}
	return certificates
}

func writeTar(w io.Writer, modified time.Time, entries []entry) error {
	archive := tar.NewWriter(w)
	for _, e := range entries {
		header := tar.Header{
			Typeflag: tar.TypeReg, Name: strings.TrimPrefix(e.name, "/"), Mode: e.mode,
			Uid: e.owner, Gid: e.owner, Size: int64(len(e.content)), ModTime: modified,
		}
		if strings.HasSuffix(e.name, "/") {
			header.Typeflag = tar.TypeDir
		}
		if err := archive.WriteHeader(&header); err != nil {
			return err
		}
		if _, err := archive.Write(e.content); err != nil {
			return err
		}
	}
	return archive.Close()
}
