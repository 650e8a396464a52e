// Keyward controls key cabinets and doors. This one binary is the gateway beside
// the hardware, the server that holds policy and history, and the commands that
// administer both.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"
	_ "time/tzdata" // A small image may have no zone files.

	"github.com/alecthomas/kong"
)

// commands is the command line. Each group is declared in a file of its own.
type commands struct {
	Config string `help:"Configuration file (default: keyward.yaml)." placeholder:"FILE" env:"KEYWARD_CONFIG"`

	Serve     serveCommands     `embed:"" group:"Running:"`
	Operate   operateCommands   `embed:"" group:"Running:"`
	Network   networkCommands   `embed:"" group:"Running:"`
	Policy    policyCommands    `embed:"" group:"Policy:"`
	History   historyCommands   `embed:"" group:"History and gateways:"`
	Backups   backupCommands    `embed:"" group:"History and gateways:"`
	Actions   actionCommands    `embed:"" group:"Doors and keys:"`
	Accounts  accountCommands   `embed:"" group:"Logins and tokens:"`
	Installer installerCommands `embed:"" group:"Installing:"`
	OSDP      osdpCommands      `embed:"" group:"Installing:"`
	GPIO      gpioCommands      `embed:"" group:"Installing:"`
	Local     localCommands     `embed:"" group:"Installing:"`
}

// errNo ends a command that worked and whose answer, already printed, is no.
var errNo = errors.New("the answer is no")

const (
	exitNo    = 1
	exitError = 2
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// A second signal ends a shutdown that hangs.
	context.AfterFunc(ctx, stop)
	os.Exit(run(&app{ctx: ctx, stdin: os.Stdin, stdout: os.Stdout, stderr: os.Stderr}, os.Args[1:]))
}

// run carries out one command line and returns the exit status.
func run(app *app, args []string) int {
	if len(args) == 0 {
		args = []string{"--help"}
	}
	var cli commands
	parser := kong.Must(&cli,
		kong.Name("keyward"),
		kong.Description("A gateway and server for key cabinets and doors. Try: keyward demo"),
		kong.Writers(app.stdout, app.stderr),
		kong.ConfigureHelp(kong.HelpOptions{Compact: true, NoExpandSubcommands: true}),
	)
	command, err := parser.Parse(args)
	if err != nil {
		fmt.Fprintf(app.stderr, "keyward: %v (see --help)\n", err)
		return exitError
	}
	app.configPath = cli.Config
	switch err := command.Run(app); {
	case errors.Is(err, errNo):
		return exitNo
	case err != nil:
		fmt.Fprintf(app.stderr, "keyward: %v\n", err)
		return exitError
	}
	return 0
}
