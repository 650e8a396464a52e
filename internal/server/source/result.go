package source

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"slices"
	"strconv"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/policy/transfer"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// Result is what a run did or, for a dry run, would do once it is approved.
type Result struct {
	Source string `json:"source"`
	Counts Counts `json:"counts"`
	// Changes has everyone who leaves, then joins, then changes.
	Changes []Change `json:"changes"`
	// NewGroups are the names of the groups that the run adds.
	NewGroups []string `json:"new_groups,omitempty"`
	// Questions are about the people and groups that wait for an [Answer].
	Questions []Question `json:"questions,omitempty"`
	// Unusual is set if the run waits for approval.
	Unusual *Unusual `json:"unusual,omitempty"`
	// Faults say what the source asked for and could not have. Notes say what was
	// done differently on purpose.
	Faults []Note `json:"faults,omitempty"`
	Notes  []Note `json:"notes,omitempty"`
	// Access says who gains and loses doors and keys. Only a dry run has it, and Plan.
	Access *admin.Preview `json:"access,omitempty"`
	// Plan stands for what the run would do, for [Options.Previewed].
	Plan string `json:"plan,omitempty"`
}

// Waits reports whether any part of the run waits for an approval or an answer.
func (r Result) Waits() bool { return r.Unusual != nil || len(r.Questions) > 0 }

// Counts sum up a run. Unchanged counts the people who were listed and needed no change.
type Counts struct {
	Joined    int `json:"joined"`
	Left      int `json:"left"`
	Changed   int `json:"changed"`
	Unchanged int `json:"unchanged"`
}

// OfPeople returns the counts as a plain import gives them, in which a leaver is updated.
func (c Counts) OfPeople() transfer.Count {
	return transfer.Count{Kind: decision.KindPerson, Added: c.Joined, Updated: c.Left + c.Changed, Unchanged: c.Unchanged}
}

// Unusual says that a run would disable Leaving of the source's People, who are enabled.
type Unusual struct {
	Leaving int `json:"leaving"`
	People  int `json:"people"`
}

// Action is what becomes of a person.
type Action string

// The actions, in the order of [Result.Changes].
const (
	// Leaves is for someone who is disabled, whether dropped or listed as such.
	Leaves Action = "leaves"
	// Joins is for someone who is added, or enabled again.
	Joins   Action = "joins"
	Changes Action = "changes"
	// Adopted is for someone who was already there, and is from now on the source's.
	Adopted Action = "adopted"
)

// Change is what becomes of one person. In a dry run, a new person has no id.
type Change struct {
	admin.Someone
	Action     Action        `json:"action"`
	ExternalID string        `json:"external_id,omitempty"`
	Fields     []FieldChange `json:"fields,omitempty"`
	// Keys are those that a leaver still holds.
	Keys []decision.KeyID `json:"keys,omitempty"`
}

// FieldChange is a field before and after, as text.
type FieldChange = admin.FieldChange

// Note is a sentence about a person or a group of the source, or about the run.
type Note struct {
	// Person is zero for someone who is not in the policy.
	Person decision.PersonID `json:"user_id,omitempty"`
	// About is the name of the person or group, and Where is [Person.Where].
	About   string          `json:"about,omitempty"`
	Where   string          `json:"where,omitempty"`
	Text    string          `json:"text"`
	Message *reason.Message `json:"message,omitempty"`
}

func (n Note) String() string {
	return strings.Join(slices.DeleteFunc([]string{n.Where, n.About, n.Text}, func(s string) bool { return s == "" }), ": ")
}

// Question asks whether something that a source supplies is what the site already has.
type Question struct {
	// ID names the question in an [Answer]: "person:" or "group:", and the external id.
	ID string `json:"id"`
	Note
	// Email is the address that the source gives.
	Email      string      `json:"email,omitempty"`
	Candidates []Candidate `json:"candidates,omitempty"`
}

// Candidate is a person or a group that a question may be about.
type Candidate struct {
	ID     int64    `json:"id"`
	Name   string   `json:"name"`
	Email  string   `json:"email,omitempty"`
	Groups []string `json:"groups,omitempty"`
}

// Choice is what an [Answer] says.
type Choice string

// The choices.
const (
	// Same gives the source the person or group that the site already has.
	Same Choice = "same"
	// Other adds a new person or group.
	Other Choice = "new"
	// Skip leaves the person or group out, until another answer is given.
	Skip Choice = "skip"
)

// Answer settles a [Question] for good.
type Answer struct {
	Question string `json:"question"`
	Choice   Choice `json:"choice" enum:"same,new,skip"`
	// Candidate is the id that [Same] means. It may be zero if the question has only one.
	Candidate int64 `json:"candidate,omitempty"`
}

// The prefixes of a question's id.
const (
	aboutPerson = "person:"
	aboutGroup  = "group:"
)

// result describes what has been done, for the run's principal.
func (r *run) result(ctx context.Context, done *outcome) (Result, error) {
	result := Result{Source: r.source.name, Changes: []Change{}, Unusual: r.unusual}
	held, err := r.keysHeld(ctx)
	if err != nil {
		return result, err
	}
	for _, g := range done.newGroups {
		result.NewGroups = append(result.NewGroups, g.Name)
	}
	for _, id := range done.order {
		p := done.people[id]
		change := Change{Someone: admin.Someone{ID: id, Name: p.after.Name}, Action: p.action(), ExternalID: p.externalID}
		if change.Fields = r.fieldChanges(p, done); len(change.Fields) == 0 && change.Action == Changes {
			continue
		}
		if change.Action == Leaves {
			change.Keys = held[id]
		}
		if p.added && r.options.DryRun {
			change.ID = 0
		}
		result.Changes = append(result.Changes, change)
	}
	order := []Action{Leaves, Joins, Changes, Adopted}
	slices.SortStableFunc(result.Changes, func(a, b Change) int {
		return cmp.Compare(slices.Index(order, a.Action), slices.Index(order, b.Action))
	})
	result.Counts = r.count(result.Changes, done)
	r.addRemarks(&result, done.policy)
	return result, nil
}

func (r *run) count(changes []Change, done *outcome) (c Counts) {
	for _, change := range changes {
		switch change.Action {
		case Leaves:
			c.Left++
		case Joins:
			c.Joined++
		default:
			c.Changed++
		}
	}
	for _, e := range r.people {
		if p := done.people[e.person]; e.verb == supply && e.person != 0 && !e.held && (p == nil || !p.adopted && !p.differs()) {
			c.Unchanged++
		}
	}
	return c
}

// keysHeld returns the keys on loan by holder, to a principal who may see them all.
func (r *run) keysHeld(ctx context.Context) (map[decision.PersonID][]decision.KeyID, error) {
	held := map[decision.PersonID][]decision.KeyID{}
	if !r.who.CanEverywhere(authz.Keys, authz.View) {
		return held, nil
	}
	holdings, err := r.store.Holdings(ctx)
	for _, h := range holdings {
		if h.State == decision.Issued {
			held[h.Holder] = append(held[h.Holder], h.Key)
		}
	}
	return held, err
}

// addRemarks adds the questions, faults and notes, in words.
func (r *run) addRemarks(result *Result, policy *decision.Engine) {
	reader := readerFor(r.who, policy)
	add := func(about Note, m remarks) {
		say := func(why *reason.Message) Note {
			note := about
			note.Message, note.Text = reader.Read(why, "")
			return note
		}
		for _, why := range m.faults {
			result.Faults = append(result.Faults, say(why))
		}
		for _, why := range m.notes {
			result.Notes = append(result.Notes, say(why))
		}
	}
	add(Note{}, remarks{faults: r.faults})
	ask := func(about Note, q *Question) {
		if q != nil {
			asked := *q
			asked.Note = about
			asked.Message, asked.Text = reader.Read(q.Message, "")
			result.Questions = append(result.Questions, asked)
		}
	}
	for _, g := range r.groups {
		add(Note{About: g.name}, g.remarks)
		ask(Note{About: g.name}, g.question)
	}
	for _, e := range r.people {
		about := Note{About: cmp.Or(valueOf(e.said.Name), e.id), Where: e.where}
		if p, exists := policy.Person(e.person); exists {
			about.Person, about.About = p.ID, p.Name
		}
		add(about, remarks{faults: e.readFaults, notes: e.matchNotes})
		add(about, e.remarks)
		ask(about, e.question)
	}
}

// readerFor hides free text from a principal who is denied a field that it could quote.
func readerFor(who authz.Principal, policy *decision.Engine) message.Reader {
	reader := message.Reader{Policy: policy, Locale: who.Locale}
	if !who.Sees(authz.Email) || !who.Sees(authz.Badges) {
		reader.CanView = func(a reason.Arg) bool { return a.Kind != reason.KindDetail }
	}
	return reader
}

func (r *run) fieldChanges(p *editedPerson, done *outcome) []FieldChange {
	// A source changes no list of references but the groups.
	return admin.FieldChanges(r.who, &p.before, &p.after, func(kind decision.Kind, id string) string {
		if group, err := strconv.ParseInt(id, 10, 64); err == nil && kind == decision.KindGroup {
			return done.groupName(decision.GroupID(group))
		}
		return id
	})
}

// planVersion is a digest of what a result does and leaves waiting, and of the rules
// and groups from which its gains and losses follow.
func planVersion(r Result, policy *decision.Engine) string {
	digest := sha256.New()
	out := json.NewEncoder(digest)
	_ = out.Encode(policy.PolicyWithout(decision.KindPerson, decision.KindBlock, decision.KindCode, decision.KindLockdown, decision.KindReservation)) // a hash takes all that is written
	for _, c := range r.Changes {
		if c.Action == Joins {
			c.ID = 0 // a dry run gives out none
		}
		_ = out.Encode([]any{c.ID, c.Action, c.ExternalID, c.Fields})
	}
	for _, q := range r.Questions {
		_ = out.Encode(q.ID)
	}
	return hex.EncodeToString(digest.Sum(nil)[:12])
}
