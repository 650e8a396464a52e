package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"

	paho "github.com/eclipse/paho.mqtt.golang"
)

// The responder is the floor under any gateway that records before it unlocks.
// For each message it appends to a file, calls fsync, and sends the message
// back. Like the gateway it has a process of its own: this program, started
// again with responderCommand.
const (
	responderCommand = "respond"
	responderAsks    = "responder/report"
	responderAnswers = "responder/command"
	// messageSize is that of a badge, and of an unlock, in Keyward's protocol.
	messageSize = 37
)

// respondIfAsked turns this process into the responder, if that is its job.
func respondIfAsked() {
	if len(os.Args) != 4 || os.Args[1] != responderCommand {
		return
	}
	if err := respond(os.Args[2], os.Args[3]); err != nil {
		fmt.Fprintln(os.Stderr, "responder:", err)
		os.Exit(1)
	}
	os.Exit(0)
}

// respond serves a port and a broker until standard input ends.
func respond(portName, broker string) error {
	file, err := os.Create("events")
	if err != nil {
		return err
	}
	port, err := os.OpenFile(portName, os.O_RDWR, 0)
	if err != nil {
		return err
	}
	ended := make(chan error, 1)
	client := paho.NewClient(paho.NewClientOptions().AddBroker(broker))
	if token := client.Connect(); token.Wait() && token.Error() != nil {
		return token.Error()
	}
	if token := client.Subscribe(responderAsks, 0, func(_ paho.Client, m paho.Message) {
		if err := appendDurably(file); err != nil {
			ended <- err
			return
		}
		client.Publish(responderAnswers, 0, false, m.Payload())
	}); token.Wait() && token.Error() != nil {
		return token.Error()
	}
	go func() { ended <- respondOn(port, file) }()
	go func() {
		_, err := io.Copy(io.Discard, os.Stdin)
		ended <- err
	}()
	fmt.Println("ready")
	return <-ended
}

func respondOn(port, file *os.File) (err error) {
	var message [messageSize]byte
	for err == nil {
		if _, err = io.ReadFull(port, message[:]); err == nil {
			err = appendDurably(file)
		}
		if err == nil {
			_, err = port.Write(message[:])
		}
	}
	return err
}

// startResponder returns once the responder listens. Its file is in dir.
func startResponder(r *run, dir, port, broker string) {
	self, err := os.Executable()
	r.must(err)
	cmd := exec.CommandContext(context.WithoutCancel(r.Context()), self, responderCommand, port, broker)
	cmd.Dir, cmd.Stderr = dir, os.Stderr
	lifeline, inErr := cmd.StdinPipe()
	out, outErr := cmd.StdoutPipe()
	r.must(errors.Join(inErr, outErr))
	r.must(cmd.Start())
	r.Cleanup(func() { r.must(errors.Join(lifeline.Close(), cmd.Wait())) })
	_, err = bufio.NewReader(out).ReadString('\n')
	r.must(err)
}
