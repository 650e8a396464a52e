package source

import (
	"context"

	"github.com/keyward-project/keyward/internal/policy/tables"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// Mapping is how a sheet's columns are read. A source remembers that of its last run.
type Mapping struct {
	Columns tables.Mapping `json:"columns,omitempty"`
	// BadgeFormat and Encoding are as the import's options of those names.
	BadgeFormat string `json:"badge_format,omitempty"`
	Encoding    string `json:"encoding,omitempty"`
}

// Mapping returns what a sheet's source remembers, which is nothing for a new one.
// [List.Mapping] replaces it.
func (s *Service) Mapping(ctx context.Context, who authz.Principal, name string) (Mapping, error) {
	if err := needView(who); err != nil {
		return Mapping{}, err
	}
	source, err := findOrNew(ctx, s.store.DB(), name, Sheet)
	if err != nil {
		return Mapping{}, err
	}
	return decode[Mapping](source.mapping)
}
