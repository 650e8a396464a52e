package web_test

import (
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"slices"
	"strings"
	"testing"

	"golang.org/x/net/html"
)

// client is a browser without script: it keeps cookies and follows redirects.
type client struct {
	*school
	http *http.Client
}

// stranger returns a client that is not signed in.
func (s *school) stranger() *client {
	jar, err := cookiejar.New(nil)
	s.must(err)
	c := &client{s, &http.Client{Jar: jar, Transport: &http.Transport{}}}
	s.t.Cleanup(c.http.CloseIdleConnections)
	return c
}

func (s *school) as(u user) *client {
	s.t.Helper()
	c := s.stranger()
	c.get(strings.TrimPrefix(s.link(u), s.url))
	return c
}

// answer is the end of a request's redirects.
type answer struct {
	t      testing.TB
	status int
	path   string
	header http.Header
	body   string
	// text is what a page shows, with single spaces between words. For anything else it is the body.
	text string
}

func (c *client) get(path string) answer {
	c.t.Helper()
	return c.send(c.request(http.MethodGet, path, nil))
}

// post sends a form of names and values, as if from the page /password, which
// everyone may see: a form that stays on its page shows its message there.
func (c *client) post(path string, pairs ...string) answer {
	c.t.Helper()
	form := url.Values{}
	for i := 0; i < len(pairs); i += 2 {
		form.Add(pairs[i], pairs[i+1])
	}
	request := c.request(http.MethodPost, path, strings.NewReader(form.Encode()))
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	request.Header.Set("Referer", c.url+"/password")
	return c.send(request)
}

func (c *client) request(method, path string, body io.Reader) *http.Request {
	c.t.Helper()
	request, err := http.NewRequestWithContext(c.t.Context(), method, c.url+path, body)
	c.must(err)
	return request
}

func (c *client) send(request *http.Request) answer {
	c.t.Helper()
	response, err := c.http.Do(request)
	c.must(err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	c.must(err)
	a := answer{c.t, response.StatusCode, response.Request.URL.RequestURI(), response.Header, string(body), string(body)}
	if strings.HasPrefix(response.Header.Get("Content-Type"), "text/html") {
		if strings.Contains(a.body, markup) {
			c.t.Errorf("%s has a name as markup", a.path)
		}
		a.text = textOf(a.body)
	}
	return a
}

func textOf(page string) string {
	var text strings.Builder
	for tokens := html.NewTokenizer(strings.NewReader(page)); ; {
		switch tokens.Next() {
		case html.ErrorToken:
			return strings.Join(strings.Fields(text.String()), " ")
		case html.TextToken:
			text.Write(tokens.Text())
		default:
			if name, _ := tokens.TagName(); !slices.Contains([]string{"a", "b", "time", "code"}, string(name)) {
				text.WriteByte(' ')
			}
		}
	}
}

// shows wants the status 200 and each of the texts.
func (a answer) shows(texts ...string) answer {
	a.t.Helper()
	return a.fails(http.StatusOK, texts...)
}

// fails wants a status and each of the texts.
func (a answer) fails(status int, texts ...string) answer {
	a.t.Helper()
	if a.status != status {
		a.t.Fatalf("%s: status %d, want %d:\n%s", a.path, a.status, status, a.text)
	}
	for _, text := range texts {
		if !strings.Contains(a.text, text) {
			a.t.Errorf("%s does not show %q:\n%s", a.path, text, a.text)
		}
	}
	return a
}

// hides wants none of the texts, not even in an attribute.
func (a answer) hides(texts ...string) answer {
	a.t.Helper()
	for _, text := range texts {
		if strings.Contains(a.text, text) || strings.Contains(a.body, text) {
			a.t.Errorf("%s shows %q:\n%s", a.path, text, a.text)
		}
	}
	return a
}
