package web_test

import (
	"net/http"
	"path/filepath"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/device/sim"
	"github.com/keyward-project/keyward/internal/device/sim/readersim"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestAnInstallerFindsAndTestsDevicesInTheBrowser(t *testing.T) {
	t.Parallel()
	s := newWiredSchool(t)
	name := must.Get(s.store.Gateways(t.Context()))[0].Name
	port := must.Get(sim.NewPort(filepath.Join(t.TempDir(), "reader.tty")))
	t.Cleanup(func() { _ = port.Close() })
	fob := readersim.NewRDM6300(port)

	b := s.browseAs(root)
	b.open("/settings/gateway/hardware?name=" + name)
	b.look("gateway-hardware-tools")
	b.press("Find devices")
	b.fill("Port", port.Name())
	b.look("gateway-adapters")
	b.press("Search this port")
	b.sees("tap a badge on it now")
	s.must(fob.Tap("em4100:0009357203"))
	b.sees("rdm6300", "9600 baud", "has finished")
	b.look("gateway-search")
	b.until("a link that carries the settings", `[...document.links].some(a => a.search.includes("baud=9600") && a.search.includes("driver=rdm6300"))`)

	c := s.as(root)
	b.press("Hardware")
	b.press("Live view")
	b.sees("Online", "Slot 3 shut, key present")
	s.must(s.entrance.Tap("uid:0BADCAFE"))
	s.entrance.SetInput(1, true)
	b.sees("uid:0BADCAFE", "Input 1 active")
	b.look("gateway-live-view")
	b.press("Stop")
	b.sees("This was stopped.")

	b.open("/settings/gateway/pair?device=office&name=" + name)
	b.look("gateway-pair")
	b.press("Pair the reader")
	b.sees("The reader was not paired", "driver: osdp")

	b.press("Hardware")
	b.press("Log and support")
	b.sees("Version", "gateway started")
	b.look("gateway-log")
	if bundle := c.get("/settings/gateway/support?name=" + name).shows(); !strings.HasPrefix(bundle.body, "PK") {
		t.Errorf("the bundle is %.40q", bundle.body)
	}

	failed := c.post("/settings/gateway/task", "name", name, "kind", "find", "port", markup).path
	testenv.Eventually(t, "the gateway to refuse the port", func() bool { return strings.Contains(c.get(failed).text, "is not the full path") })
	c.get("/settings/gateway/task?id=gone").fails(http.StatusNotFound, "start it again")
	s.as(alan).get(failed).fails(http.StatusForbidden)
}
