package task

import (
	"archive/zip"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/version"
	"github.com/keyward-project/keyward/sync/report"
)

// BundleType is the media type of a support bundle.
const BundleType = "application/zip"

const bundleNote = `Support bundle of the Keyward gateway %q, made %s.
Gateway: %s (%s)
Server: %s

It holds no password, token, PIN, code, device key or card number, and not the policy or the history.
It does hold the names of devices, doors and cabinets, the ids of keys, and network addresses.
An alarm in the log may give the number of a person, with the time and the place.
Read it before you pass it on.
`

// BundleName returns a file name for a gateway's support bundle.
func BundleName(now time.Time) string {
	return "keyward-support-" + now.Format("2006-01-02-1504") + ".zip"
}

// WriteBundle asks a gateway for what would help someone to find a fault, and writes
// that as a zip file. It writes nothing unless the gateway has answered.
func (s *Service) WriteBundle(ctx context.Context, who authz.Principal, gateway string, w io.Writer) error {
	result, err := s.Do(ctx, who, gateway, report.Task{Kind: report.CollectSupport})
	if err != nil {
		return err
	}
	g, err := s.Gateway(ctx, who, gateway)
	if err != nil {
		return err
	}
	adapters, err := json.MarshalIndent(append([]report.Adapter{}, result.Adapters...), "", "  ")
	if err != nil {
		return err
	}
	now := time.Now().UTC()
	archive := zip.NewWriter(w)
	for _, file := range []struct{ name, text string }{
		{"README.txt", fmt.Sprintf(bundleNote, gateway, now.Format(time.RFC3339), g.Status.Version, result.System, version.String())},
		{"status.json", result.Status},
		{"hardware.yaml", result.Hardware},
		{"adapters.json", string(adapters)},
		{"log.txt", strings.Join(result.Log, "\n")},
		{"metrics.txt", result.Metrics},
	} {
		part, err := archive.CreateHeader(&zip.FileHeader{Name: file.name, Method: zip.Deflate, Modified: now})
		if err != nil {
			return err
		}
		if _, err := fmt.Fprintln(part, strings.TrimSuffix(file.text, "\n")); err != nil {
			return err
		}
	}
	return archive.Close()
}
