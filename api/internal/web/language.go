package web

import (
	"github.com/keyward-project/keyward/internal/locale"
)

// chooseLanguage takes the person's language, or else the browser's, or else the site's.
func (a *app) chooseLanguage(c *call) error {
	chosen, err := a.Admin.Languages(c.ctx, c.who)
	c.Locale = locale.Choose(chosen.Own, c.r.Header.Get("Accept-Language"), chosen.Site)
	return err
}

func (a *app) setOwnLanguage(c *call) (reply, error) {
	if err := a.Admin.SetOwnLanguage(c.ctx, c.who, c.text("language")); err != nil {
		return nil, err
	}
	return done("Your language is saved.").to("/password"), a.chooseLanguage(c)
}
