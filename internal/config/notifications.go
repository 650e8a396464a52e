package config

import (
	"cmp"
	"net"
	"net/mail"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/keyward-project/keyward/internal/yamlfile"
)

// maxRecipients bounds each list of addresses, and the webhooks.
const maxRecipients = 50

// The default and the limits of [Notifications.OfflineAfter]. A gateway reports every 30 s.
const (
	defaultOfflineAfter = 5 * time.Minute
	minOfflineAfter     = 45 * time.Second
	maxOfflineAfter     = 365 * 24 * time.Hour
)

// Notifications is the `notifications` section, which the server reads.
type Notifications struct {
	At yamlfile.Position
	// Mail is nil when no e-mail is sent.
	Mail     *Mail     `yaml:"mail"`
	Webhooks []Webhook `yaml:"webhooks"`
	// OfflineAfter is how long a gateway or device may be silent before an alarm.
	OfflineAfter time.Duration `yaml:"offline_after"`
	// BlockedNetworks are prefixes that no route may call, beside those that are always refused.
	BlockedNetworks []string `yaml:"blocked_networks"`
	// CAFile replaces the system's certificate authorities for routes.
	CAFile string `yaml:"ca_file"`
}

// Mail says how e-mail is sent, and to whom.
type Mail struct {
	At yamlfile.Position
	// Server is a host and port.
	Server string `yaml:"server"`
	// Security is "starttls", "tls" or "none".
	Security string `yaml:"security"`
	// CAFile replaces the system's certificate authorities.
	CAFile   string `yaml:"ca_file"`
	Username string `yaml:"username"`
	Password Secret `yaml:"password"`
	// OAuth, if it is not nil, takes the place of the password.
	OAuth *MailOAuth `yaml:"oauth"`
	From  string     `yaml:"from"`

	AlarmsTo []string `yaml:"alarms_to"`
	// OverdueTo are sent the list of all overdue keys.
	OverdueTo []string `yaml:"overdue_to"`
	// ExpiryTo hear of every qualification that expires soon. Unless it is given, it
	// is OverdueTo or else AlarmsTo.
	ExpiryTo []string `yaml:"expiry_to"`
	// RemindHolders sends each person the list of their own.
	RemindHolders bool          `yaml:"remind_holders"`
	RemindEvery   time.Duration `yaml:"remind_every"`
}

// Webhook is an address that is posted events: each alarm and overdue key, unless it says otherwise.
type Webhook struct {
	At   yamlfile.Position
	Name string `yaml:"name"`
	// URL is a secret because many receivers put a token in it.
	URL    Secret `yaml:"url"`
	Secret Secret `yaml:"secret"`
	CAFile string `yaml:"ca_file"`
	// Only is "alarms" or "overdue". Empty means both.
	Only string `yaml:"only"`
	// Events are some of [EventChoices], in place of Only.
	Events []string `yaml:"events"`
	// Format is "slack", "teams" or "ntfy". Empty or "webhook" means Keyward's own.
	Format string `yaml:"format"`
}

func (c *Config) checkNotifications() error {
	n := &c.Notifications
	if n.CAFile = c.path(n.CAFile); !n.At.Has("offline_after") {
		n.OfflineAfter = defaultOfflineAfter
	}
	if err := checkRange(n.At, "offline_after", n.OfflineAfter, minOfflineAfter, maxOfflineAfter); err != nil {
		return err
	}
	for _, network := range n.BlockedNetworks {
		if _, err := netip.ParsePrefix(network); err != nil {
			return n.At.Errorf("blocked_networks", "%q is not a network such as 10.0.0.0/8", network)
		}
	}
	if len(n.Webhooks) > maxRecipients {
		return n.At.Errorf("webhooks", "may list at most %d", maxRecipients)
	}
	var taken names
	for i := range n.Webhooks {
		w := &n.Webhooks[i]
		w.CAFile = c.path(w.CAFile)
		if err := cmp.Or(taken.add(w.At, w.Name), w.check()); err != nil {
			return err
		}
	}
	if n.Mail == nil {
		return nil
	}
	n.Mail.CAFile = c.path(n.Mail.CAFile)
	if o := n.Mail.OAuth; o != nil {
		o.CAFile = c.path(o.CAFile)
	}
	return cmp.Or(n.Mail.checkServer(), n.Mail.checkAudience())
}

func (w *Webhook) check() error {
	format := cmp.Or(w.Format, "webhook")
	if err := checkOneOf(w.At, "format", format, "webhook", "slack", "teams", "ntfy"); err != nil {
		return err
	}
	hasPrefix := func(prefix string) bool { return strings.HasPrefix(string(w.URL), prefix) }
	switch {
	case !slices.ContainsFunc([]string{"https://", "http://", "file:", "env:"}, hasPrefix):
		return w.At.Errorf("url", "must look like https://example.org/hook, file:PATH or env:NAME")
	case w.Secret == "" && format == "webhook":
		return w.At.Errorf("secret", "is missing (`openssl rand -base64 32` makes one)")
	}
	return w.checkEvents()
}

func (m *Mail) checkServer() error {
	host, port, _ := net.SplitHostPort(m.Server)
	if number, err := strconv.ParseUint(port, 10, 16); err != nil || number == 0 || host == "" {
		return m.At.Errorf("server", "%q is not a host and port such as smtp.example.org:587", m.Server)
	}
	if port == "465" {
		m.Security = cmp.Or(m.Security, "tls")
	}
	m.Security = cmp.Or(m.Security, "starttls")
	if m.Security == "none" && m.Password != "" {
		return m.At.Errorf("security", "must be starttls or tls, or the password would travel in the clear")
	}
	if err := checkOneOf(m.At, "security", m.Security, "starttls", "tls", "none"); err != nil {
		return err
	}
	if m.OAuth != nil {
		return m.checkOAuth()
	}
	return checkPair(m.At, "username", m.Username, "password", string(m.Password))
}

func (m *Mail) checkAudience() error {
	if _, err := mail.ParseAddress(m.From); err != nil {
		return m.At.Errorf("from", "%q is not an address such as \"Keyward <keys@example.org>\"", m.From)
	}
	m.RemindEvery = cmp.Or(m.RemindEvery, 24*time.Hour)
	switch {
	case m.At.Has("expiry_to"):
	case len(m.OverdueTo) > 0:
		m.ExpiryTo = m.OverdueTo
	default:
		m.ExpiryTo = m.AlarmsTo
	}
	return cmp.Or(
		checkAddresses(m.At, "alarms_to", m.AlarmsTo),
		checkAddresses(m.At, "overdue_to", m.OverdueTo),
		checkAddresses(m.At, "expiry_to", m.ExpiryTo),
		checkRange(m.At, "remind_every", m.RemindEvery, time.Hour, 30*24*time.Hour),
	)
}

func checkAddresses(at yamlfile.Position, key string, addresses []string) error {
	if len(addresses) > maxRecipients {
		return at.Errorf(key, "may list at most %d addresses", maxRecipients)
	}
	for i, address := range addresses {
		if parsed, err := mail.ParseAddress(address); err != nil || parsed.Address != address {
			return at.Errorf(key, "%q is not one plain address such as desk@example.org", address)
		}
		if slices.ContainsFunc(addresses[:i], func(earlier string) bool { return strings.EqualFold(earlier, address) }) {
			return at.Errorf(key, "%q is listed twice", address)
		}
	}
	return nil
}
