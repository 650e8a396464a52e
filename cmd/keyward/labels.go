package main

import "github.com/keyward-project/keyward/internal/server/admin"

type labelsCommand struct {
	ofKeyGroup
	Search string `help:"Only the keys with these words in their id, label or category." placeholder:"WORDS"`
	JSON   bool   `help:"Print one JSON object for each." xor:"format"`
	PDF    bool   `help:"Write the sheets to standard output." xor:"format"`
	Skip   int    `help:"How many labels of the first sheet are already used." placeholder:"N"`
}

func (c *labelsCommand) Run(app *app) error {
	return app.withConsole(c.JSON, func(o console) error {
		group, err := c.groupID(o)
		if err != nil {
			return err
		}
		q := admin.KeyQuery{Window: admin.Everything(), Search: c.Search, Group: group}
		if c.PDF {
			return o.writeFile(o.admin.LabelSheets(app.ctx, o.who, q, c.Skip))
		}
		labels, err := o.admin.Labels(app.ctx, o.who, q)
		if err != nil {
			return err
		}
		return o.Labels(labels.Items)
	})
}
