package source

import (
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/policy/transfer"
)

// CheckImport refuses the options of an import that would have no effect. Without a
// source's name, it is a plain import.
func CheckImport(name string, missing Missing, file transfer.Options, options Options) error {
	switch {
	case name == "" && (missing != "" || options.Approve):
		return invalid(reason.New("source_only_options"))
	case name != "" && (file.Prune || file.Resolution != ""):
		return invalid(reason.New("source_wrong_options"))
	}
	return nil
}
