package notify

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"strconv"
	"strings"

	"github.com/wneessen/go-mail"

	"github.com/keyward-project/keyward/internal/clienttls"
	"github.com/keyward-project/keyward/internal/message"
)

// maxSubject is in characters.
const maxSubject = 150

// send hands an e-mail for one address to the configured mail server.
func (m Mailer) send(ctx context.Context, to string, l email, files ...Attachment) error {
	if !m.Configured() { // a route may outlast the setting
		return m.Check(to)
	}
	settings := m.config.Notifications.Mail
	msg, err := compose(settings.From, to, l)
	if err != nil {
		return err
	}
	if err := attach(msg, l.lines, files); err != nil {
		return err
	}
	// The library heeds ctx only while it dials, and leaves the connection open
	// after a failed greeting. Ending ctx closes it.
	ctx, hangUp := context.WithCancel(ctx)
	defer hangUp()
	client, err := m.client(ctx)
	if err != nil {
		return err
	}
	// A server may hang up rudely once it has the message.
	if err := client.DialAndSendWithContext(ctx, msg); err != nil && !msg.IsDelivered() {
		if errors.Is(ctx.Err(), context.DeadlineExceeded) {
			return fmt.Errorf("mail server %s: no answer in time (check the port, and notifications.mail.security)", settings.Server)
		}
		return fmt.Errorf("mail server %s: %w", settings.Server, m.refusedToken(err))
	}
	return nil
}

func compose(from, to string, l email) (*mail.Msg, error) {
	msg := mail.NewMsg(mail.WithNoDefaultUserAgent())
	if err := msg.From(from); err != nil {
		return nil, err
	}
	if msg.To(to) != nil {
		return nil, errors.New("the recipient's e-mail address is not valid (correct it in the policy)")
	}
	subject := fmt.Sprintf("[Keyward] %.*s", maxSubject, message.Plain(l.subject))
	msg.Subject(withoutEncodedWords(subject))
	msg.SetGenHeader("Auto-Submitted", "auto-generated")
	var body strings.Builder
	for _, line := range l.lines {
		body.WriteString(message.Plain(line) + "\n")
	}
	msg.SetBodyString(mail.TypeTextPlain, body.String())
	return msg, nil
}

// client returns a client whose connection lasts no longer than ctx.
func (m Mailer) client(ctx context.Context) (*mail.Client, error) {
	settings := m.config.Notifications.Mail
	host, portText, _ := net.SplitHostPort(settings.Server) // the configuration has been checked
	port, _ := strconv.Atoi(portText)
	secure, err := tlsConfig(settings.CAFile)
	if err != nil {
		return nil, err
	}
	secure.ServerName = host
	dial := func(dialing context.Context, network, address string) (net.Conn, error) {
		conn, err := new(net.Dialer).DialContext(dialing, network, address)
		if err != nil {
			return nil, err
		}
		context.AfterFunc(ctx, func() { conn.Close() })
		if settings.Security == "tls" {
			return tls.Client(conn, secure), nil
		}
		return conn, nil
	}
	options := []mail.Option{mail.WithPort(port), mail.WithTimeout(claimTime), mail.WithTLSConfig(secure), mail.WithDialContextFunc(dial)}
	if settings.Security != "starttls" {
		options = append(options, mail.WithTLSPolicy(mail.NoTLS))
	}
	if settings.OAuth != nil {
		token, err := m.accessToken(ctx)
		if err != nil {
			return nil, err
		}
		options = append(options, mail.WithUsername(settings.Username), mail.WithPassword(token), mail.WithSMTPAuth(mail.SMTPAuthXOAUTH2))
	} else if settings.Username != "" {
		password, err := m.config.Reveal("notifications.mail.password", settings.Password)
		if err != nil {
			return nil, err
		}
		// A password is configured only with TLS, under which the plain ways suit every server.
		options = append(options, mail.WithUsername(settings.Username), mail.WithPassword(password),
			mail.WithOpportunisticSMTPAuth(mail.SMTPAuthPlain, mail.SMTPAuthLogin, mail.SMTPAuthSCRAMSHA256, mail.SMTPAuthCramMD5))
	}
	return mail.NewClient(host, options...)
}

// tlsConfig returns TLS settings that trust the authorities in a file or,
// without one, the system's.
func tlsConfig(caFile string) (*tls.Config, error) {
	return clienttls.Files{CA: caFile}.Config("")
}
