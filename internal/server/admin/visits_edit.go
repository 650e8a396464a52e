package admin

import (
	"slices"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/etag"
)

// maxVisitTargets is how many doors and keys one invitation may name.
const maxVisitTargets = 50

// Invitation says who is coming, to whom, when and for what.
type Invitation struct {
	Name       string            `json:"name"`
	Email      string            `json:"email,omitempty" doc:"Where the pass is mailed to."`
	Host       decision.PersonID `json:"host_id" doc:"The person who is told of the first use."`
	ValidFrom  decision.Bound    `json:"valid_from,omitzero" required:"false" doc:"A date, or a date and time, on the site's clock. At once if left out."`
	ValidUntil decision.Bound    `json:"valid_until,omitzero" required:"false" doc:"The last day, or the minute at which it ends. The first day if left out."`
	Doors      []decision.DoorID `json:"door_ids,omitempty"`
	Keys       []decision.KeyID  `json:"keys,omitempty"`
	Language   string            `json:"language,omitempty" example:"de" doc:"That of the pass. The site's if left out."`
}

// Invite adds a visitor, a rule for each of their doors and keys, and their code. Each
// takes the permission that it would alone. The result has the visitor's id, and the pass.
func Invite(in Invitation) Edit {
	return Edit{authz.People, authz.Create, func(d *draft) error {
		host, err := d.host(in.Host)
		if err != nil {
			return err
		}
		period := decision.Validity{From: in.ValidFrom, Until: in.ValidUntil}
		if period.Until.IsZero() {
			period.Until = decision.BoundOn(d.firstDay(period.From))
		}
		if err := d.checkVisitPeriod(period); err != nil {
			return err
		}
		visitor := decision.Person{ID: decision.PersonID(d.newID(decision.KindPerson))}
		visitor.SetValidity(period)
		if visitor.Language, err = schema.ParseLanguage(in.Language); err != nil {
			return err
		}
		details := PersonChange{Name: &in.Name}
		if in.Email != "" {
			details.Email = &in.Email
		}
		if err := d.putPerson(visitor, details); err != nil {
			return err
		}
		visitor = d.change.Put.People[0]
		d.newVisit = decision.Visit{Person: visitor.ID, Host: host.ID, Groups: d.visitDepartments(host)}
		d.change.Put.Visits = []decision.Visit{d.newVisit}
		if err := d.refuseRepeat(visitor, host.ID); err != nil {
			return err
		}
		if err := d.addVisitRules(visitor, in); err != nil {
			return err
		}
		return d.addPass(visitor)
	}}
}

func (v view) host(id decision.PersonID) (decision.Person, error) {
	host, exists := v.policy.Person(id)
	switch {
	case !exists || !v.canViewPersonOrSelf(id):
		return host, message.NewError(errkind.ErrInvalid, reason.New("visit_needs_host"))
	case host.Disabled || v.policy.IsVisitor(id) || v.policy.PhaseOf(host.Validity(), decision.At(v.now)) == decision.Ended:
		return host, message.NewError(errkind.ErrInvalid, reason.New("visit_unfit_host", reason.Text("host", host.Name)))
	}
	return host, nil
}

// firstDay is today, unless something starts later.
func (v view) firstDay(from decision.Bound) decision.Date {
	if today := decision.DateOf(v.now.In(v.policy.Location())); today.Compare(from.Date()) > 0 {
		return today
	}
	return from.Date()
}

func (v view) checkVisitPeriod(period decision.Validity) error {
	if err := period.Validate(); err != nil {
		return invalid("%w", err)
	}
	if period.Until.IsZero() || v.policy.PhaseOf(period, decision.At(v.now)) == decision.Ended {
		return message.NewError(errkind.ErrInvalid, reason.New("visit_ends_in_past"))
	}
	return nil
}

// visitDepartments returns the host's groups, as far as the principal may add people
// to them. If that leaves none, it returns the principal's own department.
func (v view) visitDepartments(host decision.Person) []decision.GroupID {
	scope := v.who.Scope(authz.People, authz.Create)
	held := func(id decision.GroupID) bool {
		_, exists := v.policy.Group(decision.KindGroup, id)
		return exists && scope.Holds(v.policy, decision.KindGroup, id)
	}
	groups := listOf(slices.Values(v.groupsOf(host)), held, itself)
	if len(groups) == 0 && !scope.Everything {
		groups = listOf(slices.Values(scope.Groups), held, itself)
	}
	return distinct(groups)
}

// refuseRepeat keeps a form that is sent twice from making two visitors.
func (v view) refuseRepeat(visitor decision.Person, host decision.PersonID) error {
	for visit := range v.policy.Visits() {
		other, _ := v.policy.Person(visit.Person)
		if visit.Host == host && strings.EqualFold(other.Name, visitor.Name) && other.Validity() == visitor.Validity() &&
			!other.Disabled && v.canViewPerson(other) {
			return message.NewError(errkind.ErrConflict, reason.New("visit_exists", reason.Text("name", other.Name), reason.Number("number", other.ID)))
		}
	}
	return nil
}

func (d *draft) addVisitRules(visitor decision.Person, in Invitation) error {
	doors, keys := distinct(in.Doors), distinct(in.Keys)
	if n := len(doors) + len(keys); n == 0 || n > maxVisitTargets {
		return message.NewError(errkind.ErrInvalid, reason.New("visit_needs_targets", reason.Number("most", maxVisitTargets)))
	}
	period := visitor.Validity()
	add := func(rule decision.Rule) {
		rule.ID, rule.Effect, rule.Person = decision.RuleID(d.newID(decision.KindRule)), decision.Allow, visitor.ID
		rule.ValidFrom, rule.ValidUntil = period.From, period.Until
		d.change.Put.Rules = append(d.change.Put.Rules, rule)
	}
	for _, id := range doors {
		if _, err := d.door(id); err != nil {
			return err
		}
		add(decision.Rule{Door: id})
	}
	for _, id := range keys {
		if _, err := d.key(id); err != nil {
			return err
		}
		add(decision.Rule{Key: id})
	}
	return nil
}

// addPass gives a visitor a code for their whole visit.
func (d *draft) addPass(visitor decision.Person) error {
	period := visitor.Validity()
	if err := d.addCode(visitor.ID, CodeTerms{ValidFrom: period.From, ValidUntil: period.Until}); err != nil {
		return err
	}
	after, err := d.policy.Apply(d.change)
	if err != nil {
		return err
	}
	then := d.view
	then.policy = after
	visit, _ := after.Visit(visitor.ID)
	d.result.Pass = Pass{then.showVisit(visit), d.result.Code, after.Location(), visitor.Email, locale.Choose(visitor.Language, after.Site().Language), d.who.Locale}
	return nil
}

// ReplacePass gives a visitor a new code, and revokes their others. Unless seen is nil,
// it is refused if their [Visit.Pass] has become another.
func ReplacePass(id decision.PersonID, seen *decision.CodeID) Edit {
	return editVisit(id, authz.Change, func(d *draft, visit decision.Visit, visitor decision.Person) error {
		if visitor.Disabled {
			return message.NewError(errkind.ErrConflict, reason.New("visit_was_ended"))
		}
		if d.visitState(visitor) == VisitOver {
			return message.NewError(errkind.ErrConflict, reason.New("visit_is_over"))
		}
		if seen != nil && *seen != d.showVisit(visit).Pass {
			return message.NewError(errkind.ErrConflict, reason.New("visit_pass_replaced"))
		}
		for _, code := range d.unrevokedCodes(id) {
			code.Revoked = true
			d.change.Put.Codes = append(d.change.Put.Codes, code)
		}
		return d.addPass(visitor)
	})
}

// ExtendVisit moves the end of a visit, also of one that is over, with the rules and
// the code that end with it. So the pass keeps working. Unless seen is zero, it is
// refused if the end is no longer that one. A repeat is no conflict.
func ExtendVisit(id decision.PersonID, until, seen decision.Bound) Edit {
	return editVisit(id, authz.Change, func(d *draft, visit decision.Visit, visitor decision.Person) error {
		if visitor.Disabled {
			return message.NewError(errkind.ErrConflict, reason.New("visit_was_ended"))
		}
		was := visitor.Validity()
		if !seen.IsZero() && was.Until != seen && was.Until != until {
			return errkind.Errorf(errkind.ErrConflict, "%w", etag.ErrStale)
		}
		period := decision.Validity{From: was.From, Until: until}
		if err := d.checkVisitPeriod(period); err != nil {
			return err
		}
		visitor.SetValidity(period)
		d.change.Put.People, d.change.Put.Visits = []decision.Person{visitor}, []decision.Visit{visit}
		for _, rule := range d.allowsOf(id) {
			if rule.ValidUntil == was.Until {
				rule.ValidUntil = until
				d.change.Put.Rules = append(d.change.Put.Rules, rule)
			}
		}
		for _, code := range d.unrevokedCodes(id) {
			if code.ValidUntil == was.Until {
				code.ValidUntil = until
				d.change.Put.Codes = append(d.change.Put.Codes, code)
			}
		}
		if len(d.change.Put.Codes) == 0 {
			d.warn(reason.New("visit_without_pass"))
		}
		return nil
	})
}

// EndVisit disables a visitor for good. Their code still returns a key that it took.
func EndVisit(id decision.PersonID) Edit {
	return editVisit(id, authz.Operate, func(d *draft, visit decision.Visit, visitor decision.Person) error {
		if visitor.Disabled = true; visit.Ended.IsZero() {
			visit.Ended = d.now.UTC()
		}
		d.change.Put.People, d.change.Put.Visits = []decision.Person{visitor}, []decision.Visit{visit}
		return nil
	})
}

func editVisit(id decision.PersonID, op authz.Operation, change func(*draft, decision.Visit, decision.Person) error) Edit {
	return Edit{authz.People, op, func(d *draft) error {
		visit, err := find(d.view, schema.Visits, id)
		if err != nil {
			return err
		}
		visitor, _ := d.policy.Person(id)
		return change(d, visit, visitor)
	}}
}

func (d *draft) warn(m *reason.Message) {
	d.result.Warnings = append(d.result.Warnings, d.reader().Say(m))
}

func distinct[T ~int64 | ~string](list []T) []T {
	return slices.Compact(slices.Sorted(slices.Values(list)))
}
