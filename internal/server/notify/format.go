package notify

import (
	"fmt"
	"net/url"
	"path"
	"regexp"
	"strings"
	"sync"

	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/sync/event"
)

// Format is the kind of receiver that a message is written for.
type Format string

// The formats.
const (
	FormatMail    Format = "mail"
	FormatWebhook Format = "webhook"
	FormatSlack   Format = "slack"
	FormatTeams   Format = "teams"
	FormatNtfy    Format = "ntfy"
)

// Formats returns every format.
func Formats() []Format {
	return []Format{FormatMail, FormatSlack, FormatTeams, FormatNtfy, FormatWebhook}
}

// The limits of a chat message, in characters. Whatever they are, its JSON stays
// within the 4096 bytes that every release of ntfy takes.
const (
	maxTitle  = 100
	maxDetail = 500
)

// wordJoiner is invisible, and breaks up a sequence that a receiver would interpret.
const wordJoiner = "\u2060"

// chatMessage is an event for people to read. Title and detail are one line each,
// and may hold anything that a user typed.
type chatMessage struct {
	title, detail string
	// link leads to the web app, or is empty.
	link   string
	about  event.Event
	locale *locale.Locale
}

func shorten(text string, most int) string {
	if short := fmt.Sprintf("%.*s", most-1, text); short != text {
		return short + "…"
	}
	return text
}

// withoutEncodedWords keeps the reader of a header from decoding "=?…?=".
func withoutEncodedWords(text string) string {
	return strings.ReplaceAll(text, "=?", "="+wordJoiner+"?")
}

type slackBody struct {
	Text        string `json:"text"`
	Markdown    bool   `json:"mrkdwn"`
	UnfurlLinks bool   `json:"unfurl_links"`
	UnfurlMedia bool   `json:"unfurl_media"`
}

// slack turns formatting off, and escapes the characters that make mentions and links.
func (m chatMessage) slack() slackBody {
	text := strings.TrimSpace(m.title + "\n" + m.detail + "\n" + m.link)
	return slackBody{Text: strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;").Replace(text)}
}

type teamsBody struct {
	Type        string            `json:"type"`
	Attachments []teamsAttachment `json:"attachments"`
}

type teamsAttachment struct {
	ContentType string       `json:"contentType"`
	ContentURL  *string      `json:"contentUrl"`
	Content     adaptiveCard `json:"content"`
}

type adaptiveCard struct {
	Schema  string          `json:"$schema"`
	Type    string          `json:"type"`
	Version string          `json:"version"`
	Body    []richTextBlock `json:"body"`
	Actions []openURL       `json:"actions,omitempty"`
}

type richTextBlock struct {
	Type    string    `json:"type"`
	Inlines []textRun `json:"inlines"`
}

type textRun struct {
	Type   string `json:"type"`
	Text   string `json:"text"`
	Weight string `json:"weight,omitempty"`
	Color  string `json:"color,omitempty"`
}

type openURL struct {
	Type  string `json:"type"`
	Title string `json:"title"`
	URL   string `json:"url"`
}

// teams uses text runs, which unlike text blocks are not read as Markdown. They
// still expand {{DATE(…)}}.
func (m chatMessage) teams() teamsBody {
	card := adaptiveCard{Schema: "http://adaptivecards.io/schemas/adaptive-card.json", Type: "AdaptiveCard", Version: "1.2"}
	title := textRun{Text: m.title, Weight: "bolder"}
	if m.about.Alarm {
		title.Color = "attention"
	}
	for _, run := range []textRun{title, {Text: m.detail}} {
		run.Type, run.Text = "TextRun", strings.ReplaceAll(run.Text, "{", "{"+wordJoiner)
		card.Body = append(card.Body, richTextBlock{"RichTextBlock", []textRun{run}})
	}
	if m.link != "" {
		card.Actions = []openURL{{"Action.OpenUrl", m.locale.T("Open Keyward"), m.link}}
	}
	return teamsBody{"message", []teamsAttachment{{ContentType: "application/vnd.microsoft.card.adaptive", Content: card}}}
}

type ntfyBody struct {
	Topic    string `json:"topic"`
	Title    string `json:"title"`
	Message  string `json:"message"`
	Priority int    `json:"priority"`
	Click    string `json:"click,omitempty"`
}

func (m chatMessage) ntfy(topic string) ntfyBody {
	const usual, high, urgent = 3, 4, 5
	// The server moves the title into a header.
	body := ntfyBody{Topic: topic, Title: withoutEncodedWords(m.title), Message: m.detail, Priority: usual, Click: m.link}
	if m.about.Type == event.AccessDuress || m.about.Type == event.FireStarted {
		body.Priority = urgent
	} else if m.about.Alarm {
		body.Priority = high
	}
	return body
}

var ntfyTopic = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^[-_A-Za-z0-9]{1,64}$`) })

// splitTopic takes a topic's URL apart, since ntfy takes JSON only at its root.
func splitTopic(address url.URL) (root *url.URL, topic string, ok bool) {
	address.Path, topic = path.Split(strings.TrimSuffix(address.Path, "/"))
	address.RawPath = ""
	return &address, topic, ntfyTopic().MatchString(topic)
}
