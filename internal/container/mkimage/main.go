// Mkimage writes the container image of a keyward binary to standard output.
// scripts/release runs it from the repository's root.
package main

import (
	"flag"
	"log"
	"os"
	"time"

	"github.com/keyward-project/keyward/internal/container"
)

func main() {
	arch := flag.String("arch", "amd64", "the binary's architecture")
	version := flag.String("version", "v0.0.0-devel", "the image's tag")
	created := flag.Int64("created", 0, "the image's time, in seconds since 1970")
	flag.Parse()
	binary, err := os.ReadFile(flag.Arg(0))
	if err != nil {
		log.Fatal(err)
	}
	license, err := os.ReadFile("LICENSE")
	if err != nil {
		log.Fatal(err)
	}
	image := container.Image{Binary: binary, Arch: *arch, Version: *version, Created: time.Unix(*created, 0), License: license}
	if err := image.Write(os.Stdout); err != nil {
		log.Fatal(err)
	}
}
