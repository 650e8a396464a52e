package web_test

import (
	"net/http"
	"slices"
	"strings"
	"testing"
)

func TestAPageIsInThePersonsLanguageThenTheBrowsersThenTheSites(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	office, teacher, stranger := s.as(root), s.as(ada), s.stranger()
	want := func(c *client, path, browser, code string) {
		t.Helper()
		request := c.request(http.MethodGet, path, nil)
		request.Header.Set("Accept-Language", browser)
		if a := c.send(request); !strings.Contains(a.body, `<html lang="`+code+`"`) || !slices.Contains(a.header.Values("Vary"), "Accept-Language") {
			t.Errorf("%s for a browser in %q is not in %s, or does not vary", path, browser, code)
		}
	}
	office.post("/access/site", "language", "fr").fails(http.StatusBadRequest, "use one of en, de, lv")
	teacher.post("/language", "language", "fr").fails(http.StatusBadRequest, "use one of en, de, lv")

	pass := office.post("/people/invite", "name", "Vic", "host", "1", "doors", "1", "valid_until", "2099-03-05", "language", "lv")
	if !strings.Contains(pass.body, `<div class="stack tight" lang="lv">`) {
		t.Errorf("the pass is not in Latvian: %s", pass.text)
	}

	office.post("/access/site", "language", "de")
	want(stranger, "/sign-in", "fr", "de")
	want(teacher, "/password", "en-GB", "en")
	teacher.post("/language", "language", "lv")
	want(teacher, "/password", "en-GB", "lv")
	want(teacher, "/settings/roles", "en-GB", "lv") // which is refused
	teacher.post("/language", "language", "")
	want(teacher, "/password", "", "de")
}
