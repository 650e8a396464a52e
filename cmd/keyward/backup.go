package main

import (
	"fmt"
	"os"
	"time"

	"github.com/keyward-project/keyward/internal/server/backup"
	"github.com/keyward-project/keyward/internal/server/store"
)

// standardStream stands for standard input or output where a file is named.
const standardStream = "-"

type backupCommands struct {
	Backup  backupCommand  `cmd:"" help:"Save the server's database to one file, also while it runs."`
	Restore restoreCommand `cmd:"" help:"Fill the configured database, SQLite or Postgres, from a backup."`
}

type backupCommand struct {
	File string `arg:"" help:"The file to write, or - for standard output. It holds secrets."`
}

func (c *backupCommand) Run(app *app) error {
	options, err := app.serverOptions()
	if err != nil {
		return err
	}
	if c.File == standardStream {
		_, err := backup.Write(app.ctx, options.Store(), app.stdout)
		return err
	}
	summary, err := backup.Save(app.ctx, options.Store(), c.File)
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(app.stdout, "Saved to %s: %s.\n", c.File, contents(summary))
	return err
}

type restoreCommand struct {
	File     string `arg:"" help:"The backup, or - for standard input."`
	Replace  bool   `help:"Replace what the database holds, after saving it in the data folder."`
	Identity string `help:"The secret age key of an encrypted backup." placeholder:"FILE"`
}

func (c *restoreCommand) Run(app *app) error {
	// The last good configuration may name the database that is being left.
	if _, err := app.configAsWritten(); err != nil {
		return err
	}
	options, err := app.serverOptions()
	if err != nil {
		return err
	}
	from := app.stdin
	if c.File != standardStream {
		file, err := os.Open(c.File)
		if err != nil {
			return err
		}
		defer file.Close()
		from = file
	}
	if from, err = backup.Decrypt(from, c.Identity); err != nil {
		return fmt.Errorf("restore %s: %w", c.File, err)
	}
	restored, err := backup.Restore(app.ctx, options.Store(), commandLine, from, c.Replace)
	if err != nil {
		return fmt.Errorf("restore %s: %w", c.File, err)
	}
	fmt.Fprintf(app.stdout, "Restored the backup of %s: %s.\n", restored.Made.Format(time.RFC3339), contents(restored.Summary))
	if restored.Replaced != "" {
		fmt.Fprintf(app.stdout, "What the database held is in %s. Delete it once all is well.\n", restored.Replaced)
	}
	_, err = fmt.Fprint(app.stdout, `Start the server. Gateways send their later events again, and one with a later policy keeps it (see `+
		"`keyward gateways`"+`).
Whatever was revoked, blocked or erased since the backup is back on the server: do that again.
`)
	return err
}

func contents(s store.Summary) string {
	return fmt.Sprintf("policy revision %d, events: %d", s.Revision, s.Events)
}
