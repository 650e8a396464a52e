package main

import (
	"errors"
	"fmt"

	"github.com/keyward-project/keyward/internal/device/driver/gpio"
	"github.com/keyward-project/keyward/internal/device/gpioline"
)

type gpioCommands struct {
	GPIO struct {
		Reset gpioResetCommand `cmd:"" help:"Switch off the outputs that a dead gateway was using. The systemd units run this."`
	} `cmd:"" name:"gpio" help:"Look after this machine's GPIO lines."`
}

type gpioResetCommand struct{}

func (gpioResetCommand) Run(app *app) error {
	dir := gpio.NotesDir()
	if dir == "" {
		return errors.New("RUNTIME_DIRECTORY is not set: give this command and the gateway the same folder in it, as the systemd units do")
	}
	count, err := gpio.Reset(gpioline.Open, dir)
	if count > 0 {
		fmt.Fprintf(app.stdout, "Outputs switched off: %d.\n", count)
	}
	return err
}
