package admin

import (
	"context"
	"io"
	"slices"

	"github.com/keyward-project/keyward/internal/policy/transfer"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// Export writes the part of the policy that the principal may see. It writes
// nothing before it fails with one of errkind's kinds.
func (s *Service) Export(ctx context.Context, who authz.Principal, w io.Writer, format transfer.Format) error {
	v, err := s.authorize(ctx, who, authz.People, authz.View)
	if err != nil {
		return err
	}
	if formats := Formats(); !slices.Contains(formats, format) {
		return invalid("unknown format %q (use one of %v)", format, formats)
	}
	visible, err := v.visible()
	if err != nil {
		return err
	}
	return transfer.Write(w, visible, format)
}

// Formats lists those of [Service.Export].
func Formats() []transfer.Format {
	return []transfer.Format{transfer.YAML, transfer.JSON, transfer.Workbook, transfer.Zip, transfer.CSV}
}
