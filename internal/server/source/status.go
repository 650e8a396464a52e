package source

import (
	"context"
	"database/sql"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
)

// Status is a source and how it fares.
type Status struct {
	Name string `json:"name"`
	Kind Kind   `json:"kind"`
	// People counts those whom it keeps and has not dropped.
	People int `json:"people"`
	// Ran is when it last worked.
	Ran time.Time `json:"last_run,omitzero"`
	// FailingSince and Failure are set while it does not work.
	FailingSince time.Time `json:"failing_since,omitzero"`
	Failure      string    `json:"failure,omitempty"`
	// Held says that a run waits for approval, and Questions how many wait for an answer.
	Held      bool `json:"held"`
	Questions int  `json:"questions"`
	// Skipped has the first of the questions that were answered with [Skip].
	Skipped []string `json:"skipped,omitempty"`
	// Faults are the first of those of the last run.
	Faults []Note `json:"faults,omitempty"`
	// LastChange is the last run that changed anyone.
	LastChange *PastRun `json:"last_change,omitempty"`
	Mapping    Mapping  `json:"mapping,omitzero"`
}

// PastRun is what a run did. It has only the first changes, and their fields without values.
type PastRun struct {
	Time    time.Time `json:"time"`
	Counts  Counts    `json:"counts"`
	Changes []Change  `json:"changes"`
}

// Waits reports whether the source needs an approval or an answer.
func (s Status) Waits() bool { return s.Held || s.Questions > 0 }

// InUse reports whether the site has any source, which is no secret.
func (s *Service) InUse(ctx context.Context) (used bool, err error) {
	err = s.store.DB().QueryRowContext(ctx, `SELECT EXISTS (SELECT 1 FROM sources)`).Scan(&used)
	return used, err
}

// List returns every source, by name.
func (s *Service) List(ctx context.Context, who authz.Principal) ([]Status, error) {
	if err := needView(who); err != nil {
		return nil, err
	}
	records, err := readRecords(ctx, s.store.DB(), `ORDER BY folded`)
	if err != nil {
		return nil, err
	}
	list := make([]Status, len(records))
	for i, r := range records {
		if list[i], err = s.status(ctx, who, r); err != nil {
			return nil, err
		}
	}
	return list, nil
}

// Get returns one source.
func (s *Service) Get(ctx context.Context, who authz.Principal, name string) (Status, error) {
	if err := needView(who); err != nil {
		return Status{}, err
	}
	r, err := find(ctx, s.store.DB(), name)
	if err != nil {
		return Status{}, err
	}
	return s.status(ctx, who, r)
}

func (s *Service) status(ctx context.Context, who authz.Principal, r record) (Status, error) {
	status := Status{Name: r.name, Kind: r.kind, Ran: timeOf(r.ran), FailingSince: timeOf(r.failingSince), Held: r.held}
	err := s.store.DB().QueryRowContext(ctx, `SELECT
		(SELECT count(person) FROM source_people WHERE source = $1 AND NOT dropped),
		(SELECT count(*) FROM source_people WHERE source = $1 AND waits <> '' AND waits = $2) +
		(SELECT count(*) FROM source_groups WHERE source = $1 AND waits = $2)`, r.id, string(forAnswer)).Scan(&status.People, &status.Questions)
	if err != nil {
		return status, err
	}
	if status.Skipped, err = s.skipped(ctx, who, r.id); err != nil {
		return status, err
	}
	policy, err := s.store.Policy(ctx)
	if err != nil {
		return status, err
	}
	reader := readerFor(who, policy)
	failure, err := decode[*reason.Message](r.failure)
	if err != nil {
		return status, err
	}
	if failure != nil {
		_, status.Failure = reader.Read(failure, "")
	}
	if status.Faults, err = readFaults(r.faults, reader); err != nil {
		return status, err
	}
	if status.LastChange, err = readReport(r.report, reader); err != nil {
		return status, err
	}
	status.Mapping, err = decode[Mapping](r.mapping)
	return status, err
}

// skipped is empty for a principal who is denied addresses, since an id may be one.
func (s *Service) skipped(ctx context.Context, who authz.Principal, source int64) ([]string, error) {
	if !who.Sees(authz.Email) {
		return nil, nil
	}
	return store.Collect(ctx, s.store.DB(), func(rows *sql.Rows) (question string, err error) {
		err = rows.Scan(&question)
		return question, err
	}, `SELECT '`+aboutGroup+`' || external_id FROM source_groups WHERE source = $1 AND waits = $2 UNION ALL
		SELECT '`+aboutPerson+`' || external_id FROM source_people WHERE source = $1 AND waits <> '' AND waits = $2
		ORDER BY 1 LIMIT $3`, source, string(skipped), maxReported)
}

func readFaults(stored string, reader message.Reader) ([]Note, error) {
	faults, err := decode[[]Note](stored)
	for i, fault := range faults {
		if faults[i].Message, faults[i].Text = reader.Read(fault.Message, ""); fault.Person != 0 {
			faults[i].About = reader.PersonName(fault.Person)
		}
	}
	return faults, err
}

func readReport(stored string, reader message.Reader) (*PastRun, error) {
	last, err := decode[*report](stored)
	if last == nil {
		return nil, err
	}
	past := &PastRun{Time: last.Time, Counts: last.Counts}
	for _, c := range last.Changes {
		change := Change{Someone: admin.Someone{ID: c.Person, Name: reader.PersonName(c.Person)}, Action: c.Action}
		for _, field := range c.Fields {
			change.Fields = append(change.Fields, FieldChange{Field: field})
		}
		past.Changes = append(past.Changes, change)
	}
	return past, err
}

func timeOf(micros int64) time.Time {
	if micros == 0 {
		return time.Time{}
	}
	return time.UnixMicro(micros).UTC()
}

// Keeper is the source of a person. It is zero for someone who is kept by hand.
type Keeper struct {
	Source string `json:"source,omitempty"`
	Kind   Kind   `json:"kind,omitempty"`
	// ExternalID is empty for a principal who is denied addresses, since it may be one.
	ExternalID string `json:"external_id,omitempty"`
	// Dropped says that the source no longer has the person.
	Dropped bool `json:"dropped,omitempty"`
	// Fields names those that the source supplies.
	Fields []string `json:"fields,omitempty"`
}

// KeeperOf returns the source of a person whom the principal may see. Unlike the other
// methods, it also serves a department.
func (s *Service) KeeperOf(ctx context.Context, who authz.Principal, id decision.PersonID) (Keeper, error) {
	if _, err := s.admin.Person(ctx, who, id); err != nil {
		return Keeper{}, err
	}
	links, err := readLinksOf(ctx, s.store.DB(), []decision.PersonID{id})
	if len(links) == 0 {
		return Keeper{}, err
	}
	l := links[0]
	sources, err := readRecords(ctx, s.store.DB(), `WHERE id = $1`, l.source)
	if len(sources) == 0 {
		return Keeper{}, err
	}
	said, err := decode[statement](l.said)
	keeper := Keeper{Source: sources[0].name, Kind: sources[0].kind, Dropped: l.dropped, Fields: said.names()}
	if who.Sees(authz.Email) {
		keeper.ExternalID = l.id
	}
	return keeper, err
}

// names lists the fields that a statement has.
func (s statement) names() (names []string) {
	add := func(name string, has bool) {
		if has {
			names = append(names, name)
		}
	}
	add("name", s.Name != nil)
	add("email", s.Email != nil)
	add("phone", s.Phone != nil)
	add("staff_number", s.StaffNumber != nil)
	add("groups", s.Groups != nil)
	add("badges", s.Badges != nil)
	add("disabled", s.Disabled != nil)
	add("valid_from", s.ValidFrom != nil)
	add("valid_until", s.ValidUntil != nil)
	add("key_limit", s.KeyLimit != nil)
	add("extra_time", s.ExtraTime != nil)
	add("pin", s.PIN != nil)
	add("duress_pin", s.DuressPIN != nil)
	return names
}
