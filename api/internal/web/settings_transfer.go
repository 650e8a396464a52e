package web

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/admin"
	"github.com/keyward-project/keyward/internal/permit"
	"github.com/keyward-project/keyward/internal/transfer"
)

const (
	maxUpload = transfer.MaxBytes + maxForm
	// uploadInMemory is how much of an upload stays out of a temporary file.
	uploadInMemory = 16 << 20
)

var errUploadTooLarge = invalid("the file is larger than the limit of %d MiB", transfer.MaxBytes>>20)

func (a *app) transferRoutes() []route {
	imports, exports := can(permit.Create, permit.People), can(permit.View, permit.People)
	return []route{
		{"GET /settings/import", imports, func(*call) (reply, error) { return page{"settings-import", importPage{}}, nil }},
		{"POST /settings/import", imports, func(c *call) (reply, error) {
			answer, err := a.importFile(c)
			return answer, importError(err)
		}},
		{"GET /settings/export", exports, func(*call) (reply, error) { return page{template: "settings-export"}, nil }},
		{"GET /settings/export/file", exports, a.exportFile},
	}
}

type importPage struct {
	// Seen sums up the file and the options of Preview. It is empty before one.
	Seen    string
	Preview preview
}

func (importPage) LimitMiB() int { return transfer.MaxBytes >> 20 }

// Changes counts the records that the import would add, update or remove.
func (p importPage) Changes() int { return changesIn(p.Preview.Counts) }

func (importPage) Noun(kind decision.Kind) string {
	switch kind {
	case decision.KindPerson:
		return "People"
	case decision.KindSite:
		return "Site settings"
	default:
		return capital(fieldName(string(kind))) + "s"
	}
}

func changesIn(counts []transfer.Count) (n int) {
	for _, count := range counts {
		n += count.Added + count.Updated + count.Removed
	}
	return n
}

// importFile previews an upload or, if the field "seen" shows that this very
// upload has been previewed, imports it.
func (a *app) importFile(c *call) (reply, error) {
	source, sum, err := a.readUpload(c)
	if err != nil {
		return nil, err
	}
	switch c.text("seen") {
	case "":
		preview, err := a.preview(c, admin.Import(source))
		return page{"settings-import", importPage{sum, preview}}, err
	case sum:
		result, err := a.Admin.Apply(c.ctx, c.who, admin.Import(source))
		return done("Imported: %s changed.", plural(changesIn(result.Counts), "record", "records")), err
	default:
		return nil, permit.Errorf(permit.ErrConflict, "the file or the options have changed since the preview (preview it again)")
	}
}

// importError points a fault in the file to the form's fields, in place of the command's flags.
func importError(err error) error {
	if !errors.Is(err, permit.ErrInvalid) {
		return err
	}
	fields := strings.NewReplacer("pass --badge-format", "choose the format below", "like --encoding", "below, like", "--encoding", "the encoding below")
	return invalid("nothing was imported: %s", fields.Replace(err.Error()))
}

// readUpload parses the form's file, and sums it up together with its options.
func (a *app) readUpload(c *call) (source *transfer.Source, sum string, err error) {
	if c.r.ContentLength > maxUpload {
		return nil, "", errUploadTooLarge
	}
	c.r.Body = http.MaxBytesReader(c.w, c.r.Body, maxUpload)
	err = c.r.ParseMultipartForm(uploadInMemory)
	if _, large := errors.AsType[*http.MaxBytesError](err); large {
		return nil, "", errUploadTooLarge
	} else if err != nil {
		return nil, "", invalid("the upload cannot be read: %v", err)
	}
	defer func() { err = errors.Join(err, c.r.MultipartForm.RemoveAll()) }()
	file, header, err := c.r.FormFile("file")
	if err != nil {
		return nil, "", invalid("choose a file to import")
	}
	defer file.Close()
	c.values = c.r.Form
	options := transfer.Options{
		Prune: c.checked("prune"), Encoding: c.text("encoding"), BadgeFormat: c.text("badge_format"), Resolution: decision.Resolution(c.text("resolution")),
	}
	hash := sha256.New()
	fmt.Fprintf(hash, "%q %t %q %q %q\n", header.Filename, options.Prune, options.Encoding, options.BadgeFormat, options.Resolution)
	if _, err := io.Copy(hash, io.NewSectionReader(file, 0, header.Size)); err != nil {
		return nil, "", err
	}
	source, err = a.Admin.ReadImport(c.ctx, c.who, file, header.Filename, options)
	return source, fmt.Sprintf("%x", hash.Sum(nil)), err
}

func (a *app) exportFile(c *call) (reply, error) {
	format := transfer.Format(c.text("format"))
	return download{fmt.Sprintf("keyward-%s.%s", c.now.Format(time.DateOnly), format), "application/octet-stream", func(w io.Writer) error {
		return a.Admin.Export(c.ctx, c.who, w, format)
	}}, nil
}
