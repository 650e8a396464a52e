package web

import (
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/store"
)

// These put into words the values that are stored, and that the API gives, in English.

// journalName names the gateway or the server that keeps a journal.
func journalName(name string) locale.Phrase {
	if name == store.ServerName {
		return locale.T("in place of a gateway|server")
	}
	return locale.Verbatim(name)
}

func gatewayState(state admin.GatewayState) locale.Phrase {
	switch state {
	case admin.Confirmed:
		return locale.T("a gateway and a change|confirmed")
	case admin.Waiting:
		return locale.T("a gateway and a change|waiting")
	case admin.Offline:
		return locale.T("a gateway and a change|offline")
	case admin.Revoked:
		return locale.T("a gateway and a change|revoked")
	case admin.Keeping:
		return locale.T("a gateway keeps its own policy|keeping")
	case admin.Overruled:
		return locale.T("a gateway and a change|overruled")
	}
	return locale.Verbatim(string(state))
}

// changedValue is one side of an [admin.FieldChange].
func changedValue(text string) locale.Phrase {
	switch text {
	case "":
		return locale.T("none")
	case "yes":
		return locale.T("value|yes")
	case "no":
		return locale.T("value|no")
	case "set":
		return locale.T("a secret has a value|set")
	}
	return locale.Verbatim(text)
}
