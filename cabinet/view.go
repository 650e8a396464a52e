package cabinet

import (
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
)

// Status is one cabinet as an administrator sees it.
type Status struct {
	Name  string
	Slots []SlotStatus
	// Keys are the holdings of the cabinet's keys, in the order of their slots.
	Keys []decision.Holding
	// Requests are in the order of their acceptance.
	Requests []Request
	// Problems say in words what is wrong and what to do about it.
	Problems []string
	// Messages has each of the Problems as data.
	Messages []*reason.Message
}

// SlotStatus is what one slot's sensors say.
type SlotStatus struct {
	Number        int
	Online        bool
	Open, Present bool
}

// Status describes every cabinet, as of the latest step.
func (m *Machine) Status() []Status {
	all := make([]Status, len(m.cabinets))
	for i, c := range m.cabinets {
		st := Status{Name: c.Name, Requests: m.requestsAt(c), Messages: m.problems(c)}
		st.Problems = reason.Texts(st.Messages)
		for _, sl := range c.slots {
			view := SlotStatus{Number: sl.number}
			if r := sl.latest; r != nil {
				view.Online, view.Open, view.Present = !sl.lockOffline, r.Open, r.Present
			}
			st.Slots = append(st.Slots, view)
		}
		for _, k := range c.keys {
			st.Keys = append(st.Keys, m.holdings.Of(k.id))
		}
		all[i] = st
	}
	return all
}

func (m *Machine) problems(c *cabinet) []*reason.Message {
	var found []*reason.Message
	name := reason.Cabinet("cabinet", c.Name)
	switch {
	case !m.ready():
		found = append(found, reason.New("problem_cabinet_not_synced", name))
	case len(c.keys) == 0:
		found = append(found, reason.New("problem_cabinet_empty", name))
	}
	for _, k := range c.keys {
		switch {
		case c.slot(k.Slot) == nil:
			found = append(found, reason.New("problem_no_such_slot", name, reason.Key("key", k.id), reason.Number("slot", k.Slot), reason.Number("slots", len(c.slots))))
		case c.Presence == PresenceTag && k.Tag == "":
			found = append(found, reason.New("problem_key_without_tag", name, reason.Key("key", k.id)))
		}
	}
	return found
}

// HeldBy returns a person's loans: from these cabinets as they are, and from
// anywhere else as the server last told.
func (m *Machine) HeldBy(person decision.PersonID) []decision.Holding {
	if m.engine == nil {
		return nil
	}
	return m.holdings.heldBy(m.engine, person)
}

// Screen is what a cabinet's kiosk shows.
type Screen struct {
	// Title is what the cabinet is called. The machine leaves it to its caller.
	Title string
	// Session is set while someone is choosing.
	Session *Session
	// Approval is set while a release waits for more badges.
	Approval *Approval
	// Prompt is set while a question is asked.
	Prompt *Prompt
	// Asked says that an [Ask] waits for its badge.
	Asked bool
	// Notice is the latest feedback, while it lasts.
	Notice Feedback
	// Language is that of the person whom the screen is for, or else SiteLanguage.
	// Both are as [decision.Engine.Language] returns them.
	Language, SiteLanguage string
}

// Session is the turn of the person who badged last.
type Session struct {
	// ID binds a [Chosen] to this badge.
	ID uint64
	// Name is the person's.
	Name    string
	Choices []Choice
	Left    time.Duration
	// Questions counts those that the person has yet to answer here.
	Questions int
}

// Choice is a key that the person may take or return.
type Choice struct {
	Key decision.KeyID
	// Label is the key's, or its id if it has none.
	Label string
	Slot  int
	// Return says that the key is out. ForOther adds that the person is not its holder.
	Return, ForOther bool
	// Due is when the key is due back, or would be, in the site's zone.
	Due     time.Time
	Overdue bool
	// Requested says that the person has requested or reserved the key.
	Requested    bool
	PeopleNeeded int
	// OutOfService is why the key is, for someone who looks after it.
	OutOfService string
}

// Approval is a release that waits for more badges.
type Approval struct {
	Label   string
	Missing int
	Left    time.Duration
}

// Screen returns what is going on in front of the named cabinet, and whether it
// has a kiosk to show that.
func (m *Machine) Screen(name string, now decision.Moment) (screen Screen, kiosk bool) {
	c := m.cabinet(name)
	if c == nil {
		return Screen{}, false
	}
	screen = Screen{Asked: c.askedUntil > now.Elapsed, Prompt: m.showingPrompt(c, now)}
	if c.noticeUntil > now.Elapsed {
		screen.Notice = c.notice
	}
	if a := c.approval; a != nil && a.ends > now.Elapsed {
		screen.Approval = &Approval{Label: m.nameOf(a.key), Missing: a.missing(), Left: a.ends - now.Elapsed}
	}
	if open := c.session; open != nil && open.ends > now.Elapsed && m.stillValid(open.visitor) {
		person, _ := m.engine.Person(open.person)
		screen.Session = &Session{ID: open.id, Name: person.Name, Left: open.ends - now.Elapsed, Questions: len(m.owedBy(c, open.person, now))}
		for _, o := range m.offers(c, open.visitor, now) {
			if o.listed() {
				screen.Session.Choices = append(screen.Session.Choices, m.choice(o, open.person, now))
			}
		}
	}
	if m.engine != nil {
		screen.Language, screen.SiteLanguage = m.engine.Language(c.addressee(screen)), m.engine.Language(0)
	}
	return screen, c.Choose == ChooseKiosk
}

// addressee returns whom a screen of the cabinet is for, or zero.
func (c *cabinet) addressee(screen Screen) decision.PersonID {
	switch {
	case screen.Session != nil:
		return c.session.person
	case screen.Prompt != nil:
		return c.prompt.asks.Person
	case screen.Approval != nil && screen.Notice.Person == 0:
		return c.approval.taker.person
	}
	return screen.Notice.Person
}

func (m *Machine) choice(o offer, person decision.PersonID, now decision.Moment) Choice {
	key, _ := m.engine.Key(o.key.id)
	h := m.holdings.Of(key.ID)
	c := Choice{
		Key: key.ID, Label: m.nameOf(key.ID), Slot: key.Slot,
		Return: o.giveBack, ForOther: o.giveBack && h.Holder != person, Requested: o.request != nil || o.reserved,
	}
	switch {
	case c.ForOther:
	case c.Return:
		c.Due, c.Overdue = h.Due, h.Overdue
	default:
		c.PeopleNeeded, c.OutOfService = key.PeopleNeeded, key.OutOfService
		if now.Trusted {
			c.Due = dueTime(m.engine, m.holdings, key, person, now.Wall)
		}
	}
	if !c.Due.IsZero() {
		c.Due = c.Due.In(m.engine.Location())
	}
	return c
}
