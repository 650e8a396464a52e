package admin

import (
	"cmp"
	"context"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/search"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/keystate"
)

// Key is a key and where it is. Whoever may use a key sees its holder; to
// others, a holder from another department is zero.
type Key struct {
	keystate.Key
	// Record is the key as the policy has it, without the groups that the
	// principal cannot see.
	Record decision.Key `json:"-"`
	// GroupNames are those of Record's groups.
	GroupNames []string `json:"-"`
	// Usable says that the rules give the key to the principal's own person,
	// now or at other hours.
	Usable bool `json:"usable"`
	// Withheld says that the key is out of service, and the principal does not look after it.
	Withheld bool `json:"-"`
	// WithheldFromAll says that it is out of service, and nobody looks after it.
	WithheldFromAll bool `json:"-"`
}

// KeyQuery chooses keys. A field left at zero does not narrow the choice.
type KeyQuery struct {
	Window
	// Search finds words in the id, label and category. The code on a key's tag
	// finds that key, whatever the other fields say.
	Search string
	// Group keeps the keys in a key group and in those below it.
	Group   decision.GroupID
	State   decision.KeyState
	Cabinet string
	Holder  decision.PersonID
	Overdue bool
	// Away keeps the keys that are out or missing.
	Away bool
	// HolderLeft keeps the keys whose holder is disabled, expired or deleted.
	HolderLeft bool
	// OutOfService and InService keep the keys that are so.
	OutOfService, InService bool
	// AtDesk keeps the keys that have no cabinet.
	AtDesk bool
	// InPolicy leaves out the keys that are deleted but still out.
	InPolicy bool
	// Mine keeps the keys that the principal's own person may use, or holds.
	Mine bool
}

// Keys lists, by id, the keys in the principal's scope and their own.
func (s *Service) Keys(ctx context.Context, who authz.Principal, q KeyQuery) (Page[Key], error) {
	v, keys, err := s.keys(ctx, who)
	if err != nil {
		return Page[Key]{}, err
	}
	labelled, err := s.keysLabelled(ctx, v.policy, q.Search)
	words := search.NewQuery(q.Search)
	q.Cabinet = v.policy.Cabinet(q.Cabinet).Name
	return pageOf(q.Window, slices.Values(keys), func(k Key) bool {
		if len(labelled) > 0 {
			return slices.Contains(labelled, k.ID)
		}
		inGroup := func(g decision.GroupID) bool { return v.policy.Within(decision.KindKeyGroup, g, q.Group) }
		return passesFilter(q.State, k.State) && passesFilter(q.Cabinet, k.Cabinet) && passesFilter(q.Holder, k.Holder) && passesFilter(q.Overdue, k.Overdue) &&
			(!q.Mine || k.Usable || v.isSelf(k.Holder)) && (q.Group == 0 || slices.ContainsFunc(k.Record.Groups, inGroup)) &&
			passesFilter(q.HolderLeft, k.HolderLeft != "") && passesFilter(q.Away, k.State == decision.Issued || k.State == decision.Missing) &&
			passesFilter(q.OutOfService, k.OutOfService != "") && passesFilter(q.InService, k.OutOfService == "") &&
			passesFilter(q.AtDesk, k.Cabinet == "") && passesFilter(q.InPolicy, !k.Deleted) && words.Matches(string(k.ID), k.Label, k.Category)
	}, itself), err
}

// Key finds one key.
func (s *Service) Key(ctx context.Context, who authz.Principal, id decision.KeyID) (Key, error) {
	v, err := s.authorizeKeys(ctx, who, authz.View)
	if err != nil {
		return Key{}, err
	}
	state, exists, err := keystate.Find(ctx, who.Locale, s.store, id, v.now)
	if err != nil {
		return Key{}, err
	}
	key, visible := v.visibleKey(state)
	return found(key, exists && visible, keyRef(id))
}

func (s *Service) keys(ctx context.Context, who authz.Principal) (view, []Key, error) {
	v, err := s.authorizeKeys(ctx, who, authz.View)
	if err != nil {
		return v, nil, err
	}
	states, err := keystate.ListIn(ctx, who.Locale, s.store, v.now)
	var keys []Key
	for _, state := range states {
		if key, visible := v.visibleKey(state); visible {
			keys = append(keys, key)
		}
	}
	return v, keys, err
}

// visibleKey returns a key as the principal may see it, if they may.
func (v view) visibleKey(state keystate.Key) (_ Key, visible bool) {
	record, listed := v.policy.Key(state.ID)
	record.ID = state.ID
	k := Key{Key: state, Record: record, Usable: v.canUseKey(state.ID), Withheld: v.isWithheld(state.ID, v.who.Person)}
	k.WithheldFromAll = k.Withheld && len(v.policy.Maintainers(k.ID)) == 0
	if own := v.who.CanOwn(authz.View) && (k.Usable || v.isSelf(k.Holder)); (listed || state.Deleted) && (own || v.canViewKey(record)) {
		return v.showKey(k, own), true
	}
	return Key{}, false
}

func (v view) showKey(k Key, own bool) Key {
	v.hideDoors(&k.Record)
	if v.canViewKey(k.Record) {
		k.Record.Groups = v.visibleGroups(decision.KindKeyGroup, k.Record.Groups)
	} else {
		k.Record.Tag, k.HolderLeft = "", ""
	}
	for _, id := range k.Record.Groups {
		group, _ := v.policy.Group(decision.KindKeyGroup, id)
		k.GroupNames = append(k.GroupNames, group.Name)
	}
	if !own && !v.borrowerInScope(authz.View, k.Holder) {
		k.Holder, k.HolderName = 0, ""
	}
	if k.Reservation != nil {
		k.Reservation = new(v.showReservation(*k.Reservation).Reservation)
	}
	for i, request := range k.Pending {
		k.Pending[i] = v.showRequest(request)
	}
	for i, request := range k.Waiting {
		k.Waiting[i] = v.showRequest(request)
	}
	return k
}

func (v view) isSelf(id decision.PersonID) bool { return id != 0 && id == v.who.Person }

// canUseKey reports whether the rules give a key to the principal's own person, or
// would but for the hour or a lockdown.
func (v view) canUseKey(key decision.KeyID) bool {
	answer := cmp.Or(v.withoutSiteLockdown, v.policy).CheckKey(v.who.Person, key, decision.At(v.now))
	later := []decision.Reason{decision.ReasonOutsideSchedule, decision.ReasonRuleNotStarted, decision.ReasonMembershipNotStarted}
	return answer.Granted || slices.Contains(later, answer.Reason)
}

// borrowerInScope reports whether the principal may deal with a person as a borrower.
func (v view) borrowerInScope(op authz.Operation, id decision.PersonID) bool {
	return v.canViewPersonOrSelf(id) || v.personInScope(authz.Keys, op, id)
}
