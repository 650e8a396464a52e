package broker

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/keyward-project/keyward/internal/device/mqttlink"
)

const (
	// Each stream holds at most this much. Commands and badges pass through
	// none, so a full stream does not stop them.
	streamBytes    = 2 << 20
	streamMessages = 4096
	maxMemory      = 8 * streamBytes
)

// makeScratch makes the folder that nats-server requires, although it will store nothing there.
func makeScratch(dir string) (string, error) {
	if dir != "" {
		scratch := filepath.Join(dir, "broker")
		if os.RemoveAll(scratch) == nil && makeStoreDirs(scratch) == nil {
			return scratch, nil
		}
	}
	var failures []error
	for _, parent := range []string{os.TempDir(), "/dev/shm"} {
		scratch, err := os.MkdirTemp(parent, "keyward-broker-")
		if err == nil {
			if err = makeStoreDirs(scratch); err == nil {
				return scratch, nil
			}
		}
		failures = append(failures, err)
	}
	return "", fmt.Errorf("no folder can be written (set TMPDIR to one): %w", errors.Join(failures...))
}

// makeStoreDirs makes the folders that nats-server would, to learn now whether the
// disk has room for them.
func makeStoreDirs(scratch string) error {
	err := os.MkdirAll(filepath.Join(scratch, server.JetStreamStoreDir, server.DEFAULT_GLOBAL_ACCOUNT, "streams"), 0o700)
	if err != nil {
		_ = os.RemoveAll(scratch) // the first error is the one that matters
	}
	return err
}

// streams are those that nats-server keeps for MQTT. Left alone it would make
// them on disk and without limits, but it adopts any that exist.
func streams() []server.StreamConfig {
	all := []server.StreamConfig{
		// Dropping the oldest session means that a new one is never refused.
		{Name: "sess", MaxMsgsPer: 1, Discard: server.DiscardOld},
		// Refusing new topics bounds nats-server's own index of them too.
		{Name: "rmsgs", MaxMsgsPer: 1, Discard: server.DiscardNew},
		{Name: "msgs", Retention: server.InterestPolicy},
		{Name: "out", Retention: server.InterestPolicy},
		{Name: "qos2in", MaxMsgsPer: 1, Discard: server.DiscardNew, DiscardNewPer: true},
	}
	for i := range all {
		s := &all[i]
		s.Subjects = []string{"$MQTT." + strings.Replace(s.Name, "qos2in", "qos2.in", 1) + ".>"}
		s.Name = "$MQTT_" + s.Name
		s.Storage, s.MaxBytes, s.MaxMsgs = server.MemoryStorage, streamBytes, streamMessages
	}
	return all
}

// createStreams speaks the few lines of the NATS protocol that it takes, over
// a pipe, since the server exports no way to make a stream.
func createStreams(ctx context.Context, nats *server.Server, gateway mqttlink.Options) error {
	pipe, err := nats.InProcessConn()
	if err != nil {
		return err
	}
	defer pipe.Close()
	defer context.AfterFunc(ctx, func() { pipe.Close() })()

	replies := bufio.NewScanner(pipe)
	replies.Scan() // the server greets first; a failure shows in the next write
	const hello = `CONNECT {"verbose":false,"user":%q,"pass":%q}` + "\r\nSUB reply 1\r\n"
	if _, err := fmt.Fprintf(pipe, hello, gateway.Username, gateway.Password); err != nil {
		return err
	}
	for _, stream := range streams() {
		if err := createStream(pipe, replies, stream); err != nil {
			return fmt.Errorf("create stream %s: %w", stream.Name, err)
		}
	}
	return nil
}

func createStream(requests io.Writer, replies *bufio.Scanner, stream server.StreamConfig) error {
	body, err := json.Marshal(stream)
	if err != nil {
		return err
	}
	address := fmt.Sprintf(server.JSApiStreamCreateT, stream.Name)
	if _, err := fmt.Fprintf(requests, "PUB %s reply %d\r\n%s\r\n", address, len(body), body); err != nil {
		return err
	}
	for replies.Scan() {
		var reply server.ApiResponse
		if json.Unmarshal(replies.Bytes(), &reply) == nil { // the other lines are framing
			return reply.ToError()
		}
	}
	return io.ErrUnexpectedEOF
}
