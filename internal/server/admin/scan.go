package admin

import (
	"context"
	"crypto/rand"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/scan"
)

// ScannedPerson is whose card or staff number a text is.
type ScannedPerson struct {
	Someone
	// Card says that it is their card.
	Card bool `json:"card,omitempty"`
}

// ScanPerson finds the person whose card or whole staff number was typed. It fails
// with [errkind.ErrNotFound] for nobody in the principal's scope, and with
// [errkind.ErrRefused] for a blocked card or a text that can mean several people.
//
// No card is found for a principal who is denied badges, or trying numbers would
// reveal them.
func (s *Service) ScanPerson(ctx context.Context, who authz.Principal, text string) (ScannedPerson, error) {
	if !who.Can(authz.Keys, authz.Operate) {
		if err := need(who, authz.People, authz.View); err != nil {
			return ScannedPerson{}, err
		}
	}
	v, err := s.view(ctx, who)
	if err != nil {
		return ScannedPerson{}, err
	}
	visible := func(id decision.PersonID) bool { return v.borrowerInScope(authz.Operate, id) }
	owners, blocked := v.cardOwners(text)
	if slices.ContainsFunc(blocked, func(id decision.PersonID) bool { return id == 0 || visible(id) }) {
		return ScannedPerson{}, message.NewError(errkind.ErrRefused, reason.New("scan_card_blocked"))
	}
	people := slices.Concat(owners, blocked, v.withStaffNumber(text))
	slices.Sort(people)
	switch people = slices.Compact(people); {
	case !slices.ContainsFunc(people, visible) && !who.Sees(authz.Badges) && len(scan.Badges(text)) > 0:
		return ScannedPerson{}, message.NewError(errkind.ErrNotFound, reason.New("scan_cards_denied"))
	case !slices.ContainsFunc(people, visible):
		return ScannedPerson{}, message.NewError(errkind.ErrNotFound, reason.New("scan_nobody"))
	case len(people) > 1:
		return ScannedPerson{}, message.NewError(errkind.ErrRefused, reason.New("scan_ambiguous"))
	}
	person, _ := v.policy.Person(people[0])
	return ScannedPerson{Someone{person.ID, person.Name}, len(owners) > 0}, nil
}

// cardOwners returns whose cards a text can be, in any department. The owner of a
// blocked card may be zero.
func (v view) cardOwners(text string) (owners, blocked []decision.PersonID) {
	if !v.who.Sees(authz.Badges) {
		return nil, nil
	}
	for _, badge := range scan.Badges(text) {
		if answer := v.policy.Identify(badge); answer.Granted {
			owners = append(owners, answer.Person)
		} else if answer.Reason == decision.ReasonBadgeBlocked {
			blocked = append(blocked, answer.Person)
		}
	}
	return owners, blocked
}

func (v view) withStaffNumber(text string) (people []decision.PersonID) {
	if text = strings.TrimSpace(text); text == "" {
		return nil
	}
	for p := range v.policy.People() {
		if strings.EqualFold(p.StaffNumber, text) {
			people = append(people, p.ID)
		}
	}
	return people
}

// ScanKey finds the key whose whole id or label's code was typed. Case matters only
// between ids that differ in nothing else.
func (s *Service) ScanKey(ctx context.Context, who authz.Principal, text string) (Key, error) {
	v, err := s.authorizeKeys(ctx, who, authz.View)
	if err != nil {
		return Key{}, err
	}
	id := decision.KeyID(strings.TrimSpace(text))
	if _, exact := v.policy.Key(id); !exact {
		matches, err := s.keysLabelled(ctx, v.policy, text)
		if err != nil {
			return Key{}, err
		}
		for k := range v.policy.Keys() {
			if strings.EqualFold(string(k.ID), string(id)) {
				matches = append(matches, k.ID)
			}
		}
		if len(matches) == 1 {
			id = matches[0]
		}
	}
	key, err := s.Key(ctx, who, id)
	if errors.Is(err, errkind.ErrNotFound) {
		return Key{}, message.NewError(errkind.ErrNotFound, reason.New("scan_no_key"))
	}
	return key, err
}

// keysLabelled returns the keys whose label has a code. Two are very unlikely.
func (s *Service) keysLabelled(ctx context.Context, policy *decision.Engine, text string) (keys []decision.KeyID, _ error) {
	code, ok := scan.ParseLabelCode(text)
	if !ok {
		return nil, nil
	}
	secret, err := s.labelSecret(ctx)
	if err != nil {
		return nil, err
	}
	for k := range policy.Keys() {
		if scan.LabelCode(secret, k.ID) == code {
			keys = append(keys, k.ID)
		}
	}
	return keys, nil
}

func (s *Service) labelSecret(ctx context.Context) ([]byte, error) {
	return s.store.Secret(ctx, "key labels", func() ([]byte, error) { return []byte(rand.Text()), nil })
}

// MaxLabels is the most labels in one print: twenty sheets.
const MaxLabels = 20 * scan.LabelsPerSheet

// Label says which code belongs on a key.
type Label struct {
	Key   decision.KeyID `json:"key"`
	Label string         `json:"label,omitempty"`
	Code  string         `json:"code"`
}

// Labels lists the codes of the chosen keys in the principal's scope, in the order
// in which [Service.LabelSheets] prints them.
func (s *Service) Labels(ctx context.Context, who authz.Principal, q KeyQuery) (Page[Label], error) {
	if err := need(who, authz.Keys, authz.View); err != nil {
		return Page[Label]{}, err
	}
	q.InPolicy = true
	keys, err := s.Keys(ctx, who.WithoutOwnKeys(), q)
	if err != nil {
		return Page[Label]{}, err
	}
	secret, err := s.labelSecret(ctx)
	labels := listOf(slices.Values(keys.Items), all, func(k Key) Label { return Label{k.ID, k.Label, scan.LabelCode(secret, k.ID)} })
	return Page[Label]{labels, keys.Total}, err
}

// LabelSheets returns the labels of all chosen keys as a PDF. It leaves the first
// skip places of the first sheet empty.
func (s *Service) LabelSheets(ctx context.Context, who authz.Principal, q KeyQuery, skip int) ([]byte, error) {
	q.Window = Window{Limit: MaxLabels}
	labels, err := s.Labels(ctx, who, q)
	switch {
	case err != nil:
		return nil, err
	case labels.Total == 0 || labels.Total > MaxLabels:
		return nil, message.NewError(errkind.ErrInvalid, reason.New("labels_count", reason.Number("count", labels.Total), reason.Number("limit", MaxLabels)))
	case skip < 0 || skip >= scan.LabelsPerSheet:
		return nil, message.NewError(errkind.ErrInvalid, reason.New("labels_skip", reason.Number("limit", scan.LabelsPerSheet-1)))
	}
	return scan.LabelSheets(listOf(slices.Values(labels.Items), all, func(l Label) string { return l.Code }), skip, time.Now())
}
