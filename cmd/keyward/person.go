package main

type personCommands struct {
	Export personExportCommand `cmd:"" help:"Print all that is held about a person, as JSON."`
	Erase  personEraseCommand  `cmd:"" help:"Delete a person, and remove their details from the history."`
}

type personExportCommand struct {
	Person string `arg:"" help:"An id, a staff number or a name, also of someone who was deleted."`
}

func (c *personExportCommand) Run(app *app) error {
	return app.withConsole(false, func(o console) error {
		id, err := o.PersonInHistory(app.ctx, o.Store, c.Person)
		if err != nil {
			return err
		}
		return o.admin.ExportPerson(app.ctx, o.who, o.Out, id)
	})
}

type personEraseCommand struct {
	Person string `arg:"" help:"An id, a staff number or a name, also of someone who was deleted."`
	Yes    bool   `help:"Erase, for good. Without it, only say who that is."`
}

func (c *personEraseCommand) Run(app *app) error {
	return app.withConsole(false, func(o console) error {
		id, err := o.PersonInHistory(app.ctx, o.Store, c.Person)
		if err != nil {
			return err
		}
		name := o.Person(id)
		if !c.Yes {
			return o.Line("Nothing has changed. To erase %s for good, repeat this with --yes.", name)
		}
		if err := o.admin.Erase(app.ctx, o.who, id, ""); err != nil {
			return err
		}
		return o.Line("Erased %s. The history still verifies.", name)
	})
}
