package main

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/keyward-project/keyward/internal/testenv"
)

func TestMain(m *testing.M) {
	respondIfAsked()
	os.Exit(m.Run())
}

func TestTheResponderRecordsBeforeItAnswers(t *testing.T) {
	r := &run{TB: t}
	b := &building{r: r, pi: r.machine(""), broker: testenv.Mosquitto(t).URL}
	probes := b.responderProbes()
	var before int64
	for _, over := range append(media(), media()...) {
		probes[over].trip(r)
		file, err := os.Stat(filepath.Join(b.pi.dir, "events"))
		r.must(err)
		if file.Size() <= before {
			t.Errorf("over %s, the answer came with nothing written", over)
		}
		before = file.Size()
	}
}
