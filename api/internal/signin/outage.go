package signin

import (
	"errors"

	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/server/store"
)

// Outage returns the message for an error for which [store.Unavailable] holds. It
// names no host, file or process, since whoever asked need not be signed in.
func Outage(err error) locale.Phrase {
	if errors.Is(err, store.ErrBusy) {
		return locale.T("the database is locked by another writer that does not finish, so nothing was changed (`keyward status` on the server names it)")
	}
	return locale.T("the database does not answer (try again shortly)")
}
