package e2e

import (
	"context"
	"crypto/sha256"
	"crypto/x509"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"filippo.io/age"

	"github.com/keyward-project/keyward/internal/container"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

// unpackedImage is a root folder, and how the image says to run it.
type unpackedImage struct {
	t       *testing.T
	root    string
	process container.Process
}

// unpackImage makes an image of the test's binary, and unpacks it as an engine would.
func unpackImage(t *testing.T) unpackedImage {
	t.Helper()
	dir, root := t.TempDir(), t.TempDir()
	run := func(line ...string) {
		if out, err := exec.CommandContext(t.Context(), line[0], line[1:]...).CombinedOutput(); err != nil {
			t.Fatalf("%q: %v\n%s", line, err, out)
		}
	}
	read := func(name string) []byte { return must.Get(os.ReadFile(filepath.Join(dir, name))) }
	archive := must.Get(os.Create(filepath.Join(dir, "image.tar")))
	image := container.Image{Binary: must.Get(os.ReadFile(binary)), Arch: runtime.GOARCH, Version: "v1.2.3+dirty", Created: time.Unix(1e9, 0)}
	must.Do(t, image.Write(archive))
	must.Do(t, archive.Close())
	run("tar", "-xf", archive.Name(), "-C", dir)

	var manifests []container.Manifest
	var config container.Config
	must.Do(t, json.Unmarshal(read("manifest.json"), &manifests))
	manifest := manifests[0]
	must.Do(t, json.Unmarshal(read(manifest.Config), &config))
	digest := fmt.Sprintf("sha256:%x", sha256.Sum256(read(manifest.Layers[0])))
	if !slices.Equal(config.RootFS.DiffIDs, []string{digest}) || !slices.Contains(manifest.RepoTags, "keyward:v1.2.3-dirty") {
		t.Fatalf("the layer is %s, the manifest %+v, and the configuration %+v", digest, manifest, config)
	}
	must.Do(t, os.Chmod(root, 0o755))
	run("tar", "-xpf", filepath.Join(dir, manifest.Layers[0]), "--numeric-owner", "-C", root)

	// A release is static, but the test's binary may need the C library.
	libraries, _ := exec.CommandContext(t.Context(), "ldd", binary).Output() // it fails for a static one
	for _, library := range regexp.MustCompile(`/\S+`).FindAllString(string(libraries), -1) {
		run("install", "-D", library, filepath.Join(root, library))
	}
	return unpackedImage{t, root, config.Process}
}

// command runs the entry point as the image's user, with the image as its root.
func (i unpackedImage) command(args ...string) *exec.Cmd {
	var user syscall.Credential
	if must.Get(fmt.Sscanf(i.process.User, "%d:%d", &user.Uid, &user.Gid)); user.Uid == 0 {
		i.t.Fatal("the image runs as root")
	}
	cmd := exec.CommandContext(context.WithoutCancel(i.t.Context()), i.process.Entrypoint[0], args...)
	cmd.Env, cmd.Dir = slices.Concat(i.process.Env, []string{"GORACE=atexit_sleep_ms=0"}), i.process.WorkingDir
	cmd.SysProcAttr = &syscall.SysProcAttr{Chroot: i.root, Credential: &user}
	return cmd
}

func (i unpackedImage) want(text string, args ...string) {
	i.t.Helper()
	if out, err := i.command(args...).CombinedOutput(); err != nil || !strings.Contains(string(out), text) {
		i.t.Fatalf("keyward %q: %v, and no %q in:\n%s", args, err, text, out)
	}
}

func TestTheImageServesMakesAnEncryptedBackupAndRestoresIt(t *testing.T) {
	t.Parallel()
	if os.Geteuid() != 0 {
		testenv.LackPrivilege(t, "changing the root folder takes root")
	}
	image := unpackImage(t)
	path := func(name string) string { return filepath.Join(image.root, name) }
	if !x509.NewCertPool().AppendCertsFromPEM(must.Get(os.ReadFile(path("etc/ssl/certs/ca-certificates.crt")))) {
		t.Error("the image has no certificate authorities")
	}
	key, address := must.Get(age.GenerateX25519Identity()), testenv.ReservedAddr(t)
	settings := strings.Replace(string(must.Get(os.ReadFile(path("etc/keyward/keyward.yaml")))), "0.0.0.0:8470", address, 1)
	for name, text := range map[string]string{
		"etc/keyward/keyward.yaml": settings + fmt.Sprintf("backups: {encrypt_to: [%s]}\n", key.Recipient()),
		"tmp/policy.yaml":          "timezone: Europe/Riga\ndoors: [{name: Lab}]\n",
		"tmp/key":                  key.String(),
	} {
		must.Do(t, os.WriteFile(path(name), []byte(text), 0o644))
	}
	image.want("", "import", "/tmp/policy.yaml")

	var log testenv.Transcript
	server := image.command(image.process.Cmd...)
	server.Stdout, server.Stderr = &log, &log
	must.Do(t, server.Start())
	t.Cleanup(func() {
		if _ = server.Process.Kill(); t.Failed() { // it has ended if all went well
			t.Log(&log)
		}
	})
	testenv.Eventually(t, "the link for root, and a backup", func() bool {
		return strings.Contains(log.String(), "http://"+address) && strings.Contains(log.String(), "made a backup")
	})
	image.want("server: all is well", "status")
	must.Do(t, server.Process.Signal(syscall.SIGTERM))
	must.Do(t, server.Wait())

	backups := must.Get(filepath.Glob(path("var/lib/keyward/server/backups/keyward-*.backup.age")))
	if len(backups) != 1 {
		t.Fatalf("the backups are %q", backups)
	}
	image.want("Restored", "restore", "--replace", "--identity", "/tmp/key", strings.TrimPrefix(backups[0], image.root))
}
