package source

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/policy/transfer"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// Upload is a file of people that is imported as a source.
type Upload struct {
	Source  string
	Missing Missing
	// File says how to read it. What that leaves open is as the source remembers.
	// Its Force and Previewed stand for [Options.Approve] and [Options.Previewed].
	File transfer.Options
}

// Check refuses the options that would have no effect. It is also for a plain
// import, which names no source.
func (u Upload) Check() error {
	switch {
	case u.Source == "" && u.Missing != "":
		return invalid(reason.New("source_only_options"))
	case u.Source == "":
		return nil
	case u.File.Prune || u.File.Resolution != "":
		return invalid(reason.New("source_wrong_options"))
	}
	return cmp.Or(CheckName(u.Source), u.Missing.check())
}

// ReadFunc parses a file with the given options.
type ReadFunc = func(transfer.Options) (*transfer.Source, error)

// RunFile is [Service.Run] for a file. The source then remembers how it was read.
func (s *Service) RunFile(ctx context.Context, who authz.Principal, upload Upload, read ReadFunc, options Options) (Result, error) {
	if err := cmp.Or(needRun(who), upload.Check()); err != nil {
		return Result{}, err
	}
	remembered, err := s.Mapping(ctx, who, upload.Source)
	if err != nil {
		return Result{}, err
	}
	how := upload.File
	how.AsSource, how.Remembered = true, remembered.Columns
	how.BadgeFormat, how.Encoding = cmp.Or(how.BadgeFormat, remembered.BadgeFormat), cmp.Or(how.Encoding, remembered.Encoding)
	file, err := read(how)
	if err != nil {
		return Result{}, err
	}
	list := List{
		Source: upload.Source, Kind: Sheet, Missing: upload.Missing,
		Mapping: &Mapping{Columns: remembered.Columns.With(how.Mapping), BadgeFormat: how.BadgeFormat, Encoding: how.Encoding},
	}
	if file.Partial() && list.Missing == Disable {
		return Result{}, invalid(reason.New("source_partial_file"))
	}
	if err := s.addRows(ctx, file, how.Answers, &list, &options); err != nil {
		return Result{}, err
	}
	options.Approve, options.Previewed = options.Approve || how.Force, cmp.Or(options.Previewed, how.Previewed)
	result, err := s.Run(ctx, who, list, options)
	var notes []Note
	for _, text := range file.Notes() {
		notes = append(notes, Note{Text: text})
	}
	result.Notes = append(notes, result.Notes...)
	return result, err
}

// addRows adds a file's people to a list, and the answers about its lines to the options.
func (s *Service) addRows(ctx context.Context, file *transfer.Source, answers map[int]decision.PersonID, list *List, options *Options) error {
	policy, err := s.store.Policy(ctx)
	if err != nil {
		return err
	}
	rows, err := file.People(policy)
	if err != nil {
		return asInvalid(err)
	}
	for i := range rows {
		p, err := personOf(&rows[i])
		if err != nil {
			return err
		}
		list.People = append(list.People, p)
		if id, answered := answers[rows[i].At.Line]; answered {
			answer := Answer{Question: aboutPerson + p.id(), Choice: Same, Candidate: int64(id)}
			if id == 0 {
				answer.Choice = Other
			}
			options.Answers = append(slices.Clip(options.Answers), answer)
		}
	}
	return nil
}

func personOf(row *transfer.Person) (Person, error) {
	r, valid := &row.Record, row.Record.Validity()
	p := Person{
		ExternalID: row.ExternalID, Where: fmt.Sprintf("%s:%d", row.At.File, row.At.Line),
		Fields: Fields{
			Name: ifSupplied(row, "name", &r.Name), Email: ifSupplied(row, "email", &r.Email),
			Phone: ifSupplied(row, "phone", &r.Phone), StaffNumber: ifSupplied(row, "staff_number", &r.StaffNumber),
			Language: ifSupplied(row, "language", &r.Language),
			Groups:   ifSupplied(row, "groups", &row.Groups), Badges: ifSupplied(row, "badges", &r.Badges),
			Disabled:  ifSupplied(row, "disabled", &r.Disabled),
			ValidFrom: ifSupplied(row, "valid_from", &valid.From), ValidUntil: ifSupplied(row, "valid_until", &valid.Until),
			KeyLimit: ifSupplied(row, "key_limit", &r.KeyLimit), ExtraTime: ifSupplied(row, "extra_time", &r.ExtraTime),
		},
		PIN: ifSupplied(row, "pin", &row.PIN), DuressPIN: ifSupplied(row, "duress_pin", &row.DuressPIN),
	}
	if len(r.Memberships)+len(r.Qualifications) > 0 {
		return p, invalid(reason.New("source_no_terms", reason.Text("where", p.Where)))
	}
	return p, nil
}

func ifSupplied[T any](row *transfer.Person, field string, value *T) *T {
	if !row.Supplies(field) {
		return nil
	}
	return value
}
