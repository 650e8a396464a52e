package admin

import "github.com/keyward-project/keyward/internal/server/notify"

// Mailer returns the way to mail one person. Whether a principal may have
// something sent is for the caller to check.
func (s *Service) Mailer() notify.Mailer { return s.accounts.Options().Mailer }
