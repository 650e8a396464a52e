package main

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"golang.org/x/term"
)

// maxPasswordLine, in bytes, is beyond the longest password that can be configured.
const maxPasswordLine = 16 << 10

// newPassword asks twice at a terminal, and otherwise takes the first line of
// standard input. No argument carries a password, since other users can see those.
func (a *app) newPassword() (string, error) {
	file, ok := a.stdin.(*os.File)
	if !ok || !term.IsTerminal(int(file.Fd())) {
		return a.unlessInterrupted(func() (string, error) { return firstLine(a.stdin) })
	}
	state, err := term.MakeRaw(int(file.Fd()))
	if err != nil {
		return "", fmt.Errorf("hide the password: %w", err)
	}
	defer term.Restore(int(file.Fd()), state) //nolint:errcheck // fails only if the terminal has gone
	return a.unlessInterrupted(func() (string, error) {
		return askTwice(term.NewTerminal(struct {
			io.Reader
			io.Writer
		}{file, a.stderr}, ""))
	})
}

// unlessInterrupted leaves a read that cannot be cancelled to end with the process.
func (a *app) unlessInterrupted(read func() (string, error)) (string, error) {
	var text string
	done := make(chan error, 1)
	go func() {
		var err error
		text, err = read()
		done <- err
	}()
	select {
	case err := <-done:
		return text, err
	case <-a.ctx.Done():
		return "", errNoPassword
	}
}

var errNoPassword = errors.New("no password was given (type one, or send it as a line on standard input)")

func askTwice(terminal *term.Terminal) (string, error) {
	password, err := terminal.ReadPassword("New password: ")
	if err != nil || password == "" {
		return "", errNoPassword
	}
	if again, err := terminal.ReadPassword("Once more: "); err != nil || again != password {
		return "", errors.New("the two passwords differ (nothing was changed)")
	}
	return password, nil
}

// firstLine drops the line's end, and the mark with which Windows starts a file.
func firstLine(r io.Reader) (string, error) {
	lines := bufio.NewScanner(io.LimitReader(r, maxPasswordLine))
	lines.Scan()
	password := strings.TrimPrefix(lines.Text(), "\ufeff")
	if err := lines.Err(); err != nil || password == "" {
		return "", cmp.Or(err, errNoPassword)
	}
	return password, nil
}
