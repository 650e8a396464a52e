package admin

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"iter"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
)

// CanExportPeople reports whether a principal may use [Service.ExportPerson]. Anyone
// who sees less would get a part, and take it for the whole.
func CanExportPeople(who authz.Principal) bool {
	return !slices.ContainsFunc(authz.Fields(), func(f authz.Field) bool { return !who.Sees(f) }) &&
		!slices.ContainsFunc([]authz.Function{authz.People, authz.Keys, authz.Doors, authz.Rules, authz.Events, authz.Roles},
			func(f authz.Function) bool { return !who.CanEverywhere(f, authz.View) })
}

// ExportPerson writes all that is held about a person, who may have been deleted, as one
// JSON object. It holds no secret, and names nobody else. The export is in the history
// before its first byte is written, and nothing is written before an error of errkind's.
func (s *Service) ExportPerson(ctx context.Context, who authz.Principal, w io.Writer, id decision.PersonID) error {
	if !CanExportPeople(who) {
		return message.NewError(errkind.ErrForbidden, reason.New("export_needs_whole_site"))
	}
	v, err := s.view(ctx, who)
	if err != nil {
		return err
	}
	if _, listed := v.policy.Person(id); !listed {
		if err := s.needEventOf(ctx, id); err != nil {
			return err
		}
	}
	err = s.store.Update(ctx, func(tx *store.Tx) error {
		tx.Record(event.Event{
			Type: event.PersonExported, By: who.By(), Person: id, Subject: fmt.Sprintf("person:%d", id), Message: reason.New("person_exported"),
		})
		return nil
	})
	if err != nil {
		return err
	}
	out := bufio.NewWriter(w)
	fmt.Fprintf(out, "{\n  \"user_id\": %d", id)
	for _, section := range (personExport{s, v, id}).sections(ctx) {
		fmt.Fprintf(out, ",\n  %q: ", section.name)
		if err := section.write(out); err != nil {
			return fmt.Errorf("export the %s of person %d: %w", section.name, id, err)
		}
	}
	fmt.Fprint(out, "\n}\n")
	return out.Flush()
}

// exportSection is one member of an export. A fault of its writer sticks, and shows when that is flushed.
type exportSection struct {
	name  string
	write func(*bufio.Writer) error
}

// valueSection is a section that is read whole.
func valueSection[T any](ctx context.Context, name string, read func(context.Context) (T, error)) exportSection {
	return exportSection{name, func(out *bufio.Writer) error {
		value, err := read(ctx)
		if err != nil {
			return err
		}
		text, err := json.MarshalIndent(value, "  ", "  ")
		if err == nil {
			_, err = out.Write(text)
		}
		return err
	}}
}

// eventSection is a list of the events that show returns, in constant memory.
func eventSection(name string, entries iter.Seq2[store.Entry, error], show func(store.Entry) (store.Entry, bool)) exportSection {
	return exportSection{name, func(out *bufio.Writer) error {
		fmt.Fprint(out, "[")
		separator := ""
		for entry, err := range entries {
			if err != nil {
				return err
			}
			shown, ok := show(entry)
			if !ok {
				continue
			}
			text, err := json.Marshal(shown)
			if err != nil {
				return err
			}
			if _, err := fmt.Fprintf(out, "%s\n    %s", separator, text); err != nil {
				return err
			}
			separator = ","
		}
		_, err := fmt.Fprint(out, "]")
		return err
	}}
}
