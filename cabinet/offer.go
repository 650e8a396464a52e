package cabinet

import (
	"cmp"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
)

// visitor is a person who has badged, or for whom a [Command] stands in for that.
type visitor struct {
	person        decision.PersonID
	badge         decision.Badge
	authenticated bool
	// returnsOnly, if set, is why they may only return what they hold.
	returnsOnly *Verdict
	// asked says that they want every choice listed: see [Ask].
	asked bool
	// request and by are the command's id and author. With them there is no badge.
	request, by string
	// due is the due time that the command asks for, if any.
	due time.Time
}

func (v visitor) event(c *cabinet, key decision.KeyID) Event {
	return Event{Person: v.person, Key: key, Cabinet: c.Name, Authenticated: v.authenticated, CodeID: v.code(), Request: v.request, By: v.by}
}

// offer is what one badge can do with one key.
type offer struct {
	key *ownKey
	// slot is the one to release. It is nil if verdict refuses.
	slot    *slot
	verdict Verdict

	giveBack bool
	// explicit says that it happens only if chosen: a return of someone else's
	// key, or of a missing one.
	explicit bool
	// leftWith says that the key went missing while its door was open for the person.
	leftWith bool
	// allowed says that the access rules give the person this key.
	allowed  bool
	reserved bool
	request  *request
	// spare says that a better key of the same pool is on offer.
	spare bool
}

// offers returns an offer, granted or refused, for each key of a cabinet.
func (m *Machine) offers(c *cabinet, v visitor, now decision.Moment) []offer {
	b := m.borrower(v.person, now)
	offers := make([]offer, len(c.keys))
	for i, k := range c.keys {
		offers[i] = m.offer(c, k, v, b)
	}
	if !v.asked {
		b.markSpares(offers, c.Choose)
	}
	return offers
}

func (m *Machine) offer(c *cabinet, k *ownKey, v visitor, b borrower) offer {
	h := m.holdings.Of(k.id)
	out := h.State != decision.Available
	o := offer{key: k, request: m.request(k.id, v.person, out)}
	o.allowed = m.engine.CheckKey(v.person, k.id, b.now).Granted
	switch ended := m.codeRefusal(v, b.now); {
	case ended != nil && (!out || h.Holder != v.person || h.CodeID != v.code()):
		o.verdict = *ended
	case out && h.Holder == v.person:
		o.giveBack, o.verdict = true, allow(CodeReturn, reason.New("to_return_own"))
	case k.LeftWith != 0 && k.LeftWith == v.person:
		o.giveBack, o.explicit, o.leftWith = true, true, true
		o.verdict = allow(CodeReturn, reason.New("to_return_wrong_key"))
	case v.returnsOnly != nil:
		o.verdict = Verdict{Code: v.returnsOnly.Code, Reason: v.returnsOnly.Reason, Message: v.returnsOnly.Message}
	case out && o.request != nil && b.isActive():
		o.giveBack, o.verdict = true, allow(CodeReturn, reason.New("to_return_as_asked"))
	case out && m.mayReturnForOthers(c, o, v, b):
		o.giveBack, o.explicit = true, true
		o.verdict = allow(CodeReturn, reason.New("to_return_for_other"))
	default:
		o.verdict = b.mayTake(h)
		_, o.reserved = b.bookings.own(k.id, v.person)
	}
	if o.verdict.Granted {
		var refusal Verdict
		if o.slot, refusal = m.slotFor(c, k, v.person); o.slot == nil {
			o.verdict = refusal
		}
	}
	return o
}

// mayReturnForOthers is open to any active person who asks, where a sensor shows that
// the slot is empty. Without one the key may be lying there, and behind a shared door
// others do, so such a slot opens only to a person who could have had its key alone.
func (m *Machine) mayReturnForOthers(c *cabinet, o offer, v visitor, b borrower) bool {
	switch {
	case c.Choose == ChooseNone, c.Choose == ChooseKiosk && !v.asked:
		return false
	case c.Presence == PresenceNone, c.slot(o.key.Slot).isHook():
		key, _ := m.engine.Key(o.key.id)
		return o.allowed && key.PeopleNeeded <= 1
	default:
		return o.allowed || v.asked && b.isActive()
	}
}

// isActive reports whether the person is enabled and within their dates.
func (b borrower) isActive() bool { return b.engine.CheckPerson(b.id, b.now).Granted }

func (o offer) open() bool { return o.slot != nil }

// listed reports whether the offer is shown as a choice.
func (o offer) listed() bool { return o.open() && !o.spare }

func (o offer) newlyRequested() bool { return o.request != nil && !o.request.Offered }

// automatic returns the offer that is carried out without a choice, if any is.
func automatic(c *cabinet, offers []offer) (offer, bool) {
	var direct, preferred []offer
	// A return that is held up still shows that the person may not be here to take.
	stuck := false
	for _, o := range offers {
		switch {
		case o.explicit, o.spare:
		case !o.open():
			stuck = stuck || o.giveBack
		default:
			direct = append(direct, o)
			if o.newlyRequested() || c.Choose == ChooseNone && (o.giveBack || o.request != nil || o.reserved) {
				preferred = append(preferred, o)
			}
		}
	}
	switch {
	case len(direct) == 1 && !stuck:
		return direct[0], true
	case len(preferred) == 0:
		// A key that left with the person comes last, since they may not have it. Any
		// opening of its door lets them hang it up.
		if i := slices.IndexFunc(offers, func(o offer) bool { return o.leftWith && o.open() }); i >= 0 && c.Choose == ChooseNone {
			return offers[i], true
		}
		return offer{}, false
	}
	// Among equals the longest unreleased goes first, so that badging again
	// reaches each of them in turn.
	return slices.MinFunc(preferred, func(a, b offer) int {
		return cmp.Or(cmp.Compare(a.rank(), b.rank()), cmp.Compare(a.slot.releasedAt, b.slot.releasedAt))
	}), true
}

// rank orders the offers that need no choice, lowest first.
func (o offer) rank() int {
	switch {
	case o.slot.Release.pending():
		return 5
	case o.giveBack && o.newlyRequested():
		return 0
	case o.giveBack:
		return 1
	case o.request != nil:
		return 3
	default:
		return 4
	}
}

// likeliestRefusal picks, from offers that gave a person nothing, the refusal that most
// likely concerns the key they came for. The key is empty if it concerns all.
func (m *Machine) likeliestRefusal(offers []offer, v visitor, now decision.Moment) (decision.KeyID, Verdict) {
	if len(offers) == 0 {
		return "", refuse(CodeNoKeys, reason.New("no_keys_in_cabinet"))
	}
	best := slices.MaxFunc(offers, func(a, b offer) int { return cmp.Compare(a.relevance(), b.relevance()) })
	switch {
	case best.explicit:
		return best.key.id, m.borrower(v.person, now).mayTake(m.holdings.Of(best.key.id))
	case best.open():
		return "", refuse(CodeChoiceNeeded, reason.New("choice_needed"))
	case best.relevance() == 0 && len(offers) > 1:
		return "", best.verdict
	}
	return best.key.id, best.verdict
}

func (o offer) refusedFor(r decision.Reason) bool { return o.verdict.Code == Code(r.Code()) }

func (o offer) relevance() int {
	switch {
	case !o.open() && !o.explicit && o.giveBack:
		return 7
	case !o.open() && (o.request != nil || o.reserved):
		return 6
	case o.open() && !o.explicit:
		return 4
	case o.allowed && !o.explicit && o.verdict.Code != CodeKeyIssued && o.verdict.Code != CodeKeyMissing:
		return 3
	case o.allowed:
		return 2
	case o.verdict.Rule != 0, o.refusedFor(decision.ReasonQualificationExpired), o.refusedFor(decision.ReasonQualificationNotYetValid):
		return 2
	case o.refusedFor(decision.ReasonQualificationMissing):
		return 1
	default:
		return 0
	}
}
