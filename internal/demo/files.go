package demo

import (
	"bytes"
	"context"
	_ "embed" // for the school's two files
	"net"
	"os"
	"path/filepath"
	"strings"
	"text/template"
	"time"

	"github.com/keyward-project/keyward/internal/config"
)

var (
	//go:embed keyward.yaml
	configTemplate string
	//go:embed policy.yaml
	policyFile string
)

const anyPort = "127.0.0.1:0"

// writeConfig writes the school's configuration into dir, and loads it.
func writeConfig(ctx context.Context, dir, listen string) (*config.Config, error) {
	preferred := []string{"127.0.0.1:8470", "127.0.0.1:8471", anyPort}
	if listen != "" {
		// The usual ports are left alone, even for a moment, for whatever runs beside this demo.
		preferred = []string{anyPort, anyPort, anyPort}
	}
	addresses, err := freeAddresses(ctx, preferred...)
	if err != nil {
		return nil, err
	}
	if listen != "" {
		addresses[0] = listen
	}
	var text bytes.Buffer
	values := struct{ Server, Gateway, Broker string }{addresses[0], addresses[1], addresses[2]}
	if err := template.Must(template.New("").Parse(configTemplate)).Execute(&text, values); err != nil {
		return nil, err
	}
	path := filepath.Join(dir, config.DefaultPath)
	if err := os.WriteFile(path, text.Bytes(), 0o600); err != nil {
		return nil, err
	}
	return config.Load(path)
}

// freeAddresses returns each preferred address or, where it is taken, another.
func freeAddresses(ctx context.Context, preferred ...string) ([]string, error) {
	var free []string
	for _, address := range preferred {
		listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
		if err != nil {
			listener, err = new(net.ListenConfig).Listen(ctx, "tcp", anyPort)
		}
		if err != nil {
			return nil, err
		}
		// Holding each until the end keeps them distinct.
		defer listener.Close()
		free = append(free, listener.Addr().String())
	}
	return free, nil
}

// localZone returns the IANA name of this machine's zone, if it can be told.
func localZone() string {
	link, _ := os.Readlink("/etc/localtime")
	_, linked, _ := strings.Cut(link, "zoneinfo/")
	for _, name := range []string{os.Getenv("TZ"), linked} {
		if _, err := time.LoadLocation(name); err == nil && name != "" && name != "Local" {
			return name
		}
	}
	return "UTC"
}
