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
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/policy/transfer"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
)

const (
	maxUpload = transfer.MaxBytes + maxForm
	// uploadInMemory is how much of an upload stays out of a temporary file.
	uploadInMemory = 16 << 20
)

var errUploadTooLarge = invalid("the file is larger than the limit of %d MiB", transfer.MaxBytes>>20)

func (a *app) transferRoutes() []route {
	imports, exports := can(authz.Create, authz.People), can(authz.View, authz.People)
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
	// Seen sums up the file and the options of Preview and, after a dot, the site
	// as it then was. It is empty before a preview.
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
// upload has been previewed on the site as it stands, imports it.
func (a *app) importFile(c *call) (reply, error) {
	source, sum, err := a.readUpload(c)
	if err != nil {
		return nil, err
	}
	switch upload, plan := c.seen(); {
	case upload == "":
		preview, err := a.preview(c, admin.Import(source))
		return page{"settings-import", importPage{sum + "." + preview.Plan, preview}}, err
	case upload == sum && plan != "":
		result, err := a.Admin.Apply(c.ctx, c.who, admin.Import(source))
		return done("Imported: %s changed.", plural(changesIn(result.Counts), "record", "records")).withWarnings(result.Warnings), err
	default:
		return nil, errkind.Errorf(errkind.ErrConflict, "the file or the options have changed since the preview (preview it again)")
	}
}

// seen reads the two parts of [importPage.Seen].
func (f *form) seen() (upload, plan string) {
	upload, plan, _ = strings.Cut(f.text("seen"), ".")
	return upload, plan
}

// importError points a fault in the file to the form's fields, in place of the command's flags.
func importError(err error) error {
	if !errors.Is(err, errkind.ErrInvalid) {
		return err
	}
	fields := strings.NewReplacer(
		"pass --badge-format", "choose the format below", "like --encoding", "below, like", "--encoding", "the encoding below",
		"pass --force", `tick "Even if that is all of them" below`)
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
	options.Force = c.checked("force")
	hash := sha256.New()
	fmt.Fprintf(hash, "%q %t %t %q %q %q\n", header.Filename, options.Prune, options.Force, options.Encoding, options.BadgeFormat, options.Resolution)
	if _, err := io.Copy(hash, io.NewSectionReader(file, 0, header.Size)); err != nil {
		return nil, "", err
	}
	_, options.Previewed = c.seen()
	source, err = a.Admin.ReadImport(c.ctx, c.who, file, header.Filename, options)
	return source, fmt.Sprintf("%x", hash.Sum(nil)), err
}

func (a *app) exportFile(c *call) (reply, error) {
	format := transfer.Format(c.text("format"))
	return download{fmt.Sprintf("keyward-%s.%s", c.now.Format(time.DateOnly), format), "application/octet-stream", func(w io.Writer) error {
		return a.Admin.Export(c.ctx, c.who, w, format)
	}}, nil
}
