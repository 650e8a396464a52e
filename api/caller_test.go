package api_test

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/cookiejar"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/testenv/must"
)

// caller is a client of the API.
type caller struct {
	t           *testing.T
	name, token string
	url         string
	client      *http.Client
}

func (c *campus) stranger() *caller {
	client := &http.Client{Jar: must.Get(cookiejar.New(nil)), Transport: &http.Transport{}}
	c.t.Cleanup(client.CloseIdleConnections)
	return &caller{t: c.t, name: "a stranger", url: c.url, client: client}
}

type answer struct {
	t      *testing.T
	asked  string
	status int
	header http.Header
	body   string
}

func (c *caller) request(call string, body io.Reader) *http.Request {
	method, path, _ := strings.Cut(call, " ")
	request := must.Get(http.NewRequestWithContext(c.t.Context(), method, c.url+path, body))
	if c.token != "" {
		request.Header.Set("Authorization", "Bearer "+c.token)
	}
	return request
}

func (c *caller) send(request *http.Request) answer {
	c.t.Helper()
	response, err := c.client.Do(request)
	must.Do(c.t, err)
	defer response.Body.Close()
	a := answer{t: c.t, asked: c.name + ": " + request.Method + " " + request.URL.RequestURI(), status: response.StatusCode, header: response.Header}
	if response.Header.Get("Content-Type") != "text/event-stream" || request.Method != http.MethodGet {
		a.body = string(must.Get(io.ReadAll(response.Body)))
	}
	var failure struct{ Error string }
	if a.status >= 400 && (json.Unmarshal([]byte(a.body), &failure) != nil || failure.Error == "" || a.header.Get("Content-Type") != "application/json") {
		c.t.Errorf(`%s: an error must be JSON with "error", not %s %q`, a.asked, a.header.Get("Content-Type"), a.body)
	}
	return a
}

// want makes a call, as "GET /api/users", and checks its status.
func (c *caller) want(status int, call string, body ...string) answer {
	c.t.Helper()
	a := c.send(c.request(call, strings.NewReader(strings.Join(body, ""))))
	if a.status != status {
		c.t.Errorf("%s %.200s = %d %.300s, want %d", a.asked, body, a.status, a.body, status)
	}
	return a
}

// get makes a GET that must succeed.
func (c *caller) get(format string, args ...any) answer {
	c.t.Helper()
	return c.want(200, "GET "+fmt.Sprintf(format, args...))
}

// is checks the body against JSON whose objects may leave members out.
func (a answer) is(want string) answer {
	a.t.Helper()
	var got, wanted any
	must.Do(a.t, json.Unmarshal([]byte(want), &wanted))
	if json.Unmarshal([]byte(a.body), &got) != nil || !fits(got, wanted) {
		a.t.Errorf("%s = %s\nwant %s", a.asked, a.body, want)
	}
	return a
}

func fits(got, want any) bool {
	switch want := want.(type) {
	case map[string]any:
		object, ok := got.(map[string]any)
		for name, member := range want {
			value, present := object[name]
			ok = ok && present && fits(value, member)
		}
		return ok
	case []any:
		list, ok := got.([]any)
		ok = ok && len(list) == len(want)
		for i := range want {
			ok = ok && fits(list[i], want[i])
		}
		return ok
	default:
		return got == want
	}
}

func (a answer) has(texts ...string) answer {
	a.t.Helper()
	for _, text := range texts {
		if !strings.Contains(a.body, text) {
			a.t.Errorf("%s lacks %q: %s", a.asked, text, a.body)
		}
	}
	return a
}

func (a answer) lacks(texts ...string) {
	a.t.Helper()
	for _, text := range texts {
		if strings.Contains(a.body, text) {
			a.t.Errorf("%s reveals %q: %s", a.asked, text, a.body)
		}
	}
}

func decode[T any](a answer) (value T) {
	a.t.Helper()
	must.Do(a.t, json.Unmarshal([]byte(a.body), &value))
	return value
}

// listen opens an event stream, and returns a function that reads the next
// block with data, or "" at the stream's end.
func (c *caller) listen(request *http.Request) func() answer {
	c.t.Helper()
	response, err := c.client.Do(request)
	must.Do(c.t, err)
	c.t.Cleanup(func() { response.Body.Close() })
	lines := bufio.NewScanner(response.Body)
	return func() answer {
		a := answer{t: c.t, asked: c.name + ": stream"}
		for a.body == "" && lines.Scan() {
			if data, ok := strings.CutPrefix(lines.Text(), "data: "); ok {
				a.body = data
			}
		}
		return a
	}
}
