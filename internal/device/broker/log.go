package broker

import (
	"fmt"
	"log/slog"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"
)

// logger keeps the broker quiet. Whatever clients do, it writes a short burst
// and then two lines a minute.
type logger struct {
	log   *slog.Logger
	limit *rate.Limiter
	fatal atomic.Pointer[error]
}

func newLogger(log *slog.Logger) *logger {
	return &logger{log: log, limit: rate.NewLimiter(rate.Every(30*time.Second), 20)}
}

func (l *logger) warn(message string, attrs ...any) {
	if l.limit.Allow() {
		l.log.Warn(message, attrs...)
	}
}

// failure returns why nats-server could not start, which it only logs.
func (l *logger) failure() error {
	if err := l.fatal.Load(); err != nil {
		return *err
	}
	return nil
}

// The methods below implement the logger of nats-server.

func (l *logger) Fatalf(format string, args ...any) {
	l.fatal.Store(new(fmt.Errorf(format, args...)))
	l.Errorf(format, args...)
}

func (l *logger) Errorf(format string, args ...any) {
	detail := fmt.Sprintf(format, args...)
	// accounts has logged a refusal already, and without the name as typed.
	if !strings.Contains(detail, "authentication error") {
		l.warn("MQTT broker", "detail", fmt.Sprintf("%.300s", detail))
	}
}

func (l *logger) Warnf(format string, args ...any) { l.Errorf(format, args...) }
func (*logger) Noticef(string, ...any)             {}
func (*logger) Debugf(string, ...any)              {}
func (*logger) Tracef(string, ...any)              {}
