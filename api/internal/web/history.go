package web

import (
	"cmp"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
)

// maxTypes is the most types or subjects in one filter.
const maxTypes = 32

func (a *app) historyRoutes() []route {
	views := can(authz.View, authz.Events)
	verifies := access{allows: func(p authz.Principal) bool { return p.CanEverywhere(authz.Events, authz.View) }}
	return []route{
		{"GET /history", views, a.history},
		{"GET /pick/keys-in-history", can(authz.View, authz.Keys), a.pickKeysInHistory},
		{"GET /pick/actors", can(authz.View, authz.People), a.pickActors},
		{"GET /history/export", views, a.exportHistory},
		{"GET /history/events/{id}", views, a.eventPage},
		{"POST /history/events/{id}/correct", can(authz.Change, authz.Events), a.correct},
		{"POST /history/acknowledge", can(authz.Operate, authz.Events), a.acknowledge},
		{"GET /history/holder", views, a.heldAt},
		{"GET /history/chains", verifies, func(*call) (reply, error) { return page{"chains", chainsPage{}}, nil }},
		{"POST /history/chains", verifies, a.verify},
	}
}

// typeChoices are the filter's kinds of event. A value lists types and subjects, or is about alarms.
var typeChoices = []choice{
	{Value: "", Label: locale.Mark("Any")},
	{Value: "alarms", Label: locale.Mark("Alarms")},
	{Value: "open-alarms", Label: locale.Mark("Open alarms")},
	{Value: string(event.AccessGranted), Label: locale.Mark("Access granted")},
	{Value: string(event.AccessDenied), Label: locale.Mark("Access denied")},
	{Value: "key", Label: locale.Mark("Keys: everything")},
	{Value: "key.taken,key.handed_over", Label: locale.Mark("Keys issued")},
	{Value: string(event.KeyReturned), Label: locale.Mark("Keys returned")},
	{Value: string(event.KeyOverdue), Label: locale.Mark("Keys overdue")},
	{Value: string(event.KeyMissing), Label: locale.Mark("Keys missing")},
	{Value: "slot", Label: locale.Mark("Slots")},
	{Value: "door,lock,area", Label: locale.Mark("Doors and locks")},
	{Value: "lockdown,fire", Label: locale.Mark("Lockdown and fire")},
	{Value: "request,approval", Label: locale.Mark("Requests and approvals")},
	{Value: "device,gateway,clock,journal", Label: locale.Mark("Devices and gateways")},
	{Value: "policy,person,role,token,login.changed", Label: locale.Mark("Administration")},
	{Value: "login.signed_in,login.signed_out", Label: locale.Mark("Sign-ins")},
	{Value: string(event.Corrected), Label: locale.Mark("Corrections")},
}

// historyPeriod includes a last day that has no time.
func historyPeriod(c *call) (from, until momentInput) {
	return c.moment("from", c.T("From"), startOfDay), c.moment("until", c.T("Until"), endOfDay)
}

func historyFilter(c *call) store.Filter {
	from, until := historyPeriod(c)
	f := store.Filter{
		Person: number[decision.PersonID](c, "person"), Door: c.text("door"), Key: c.key(),
		By: c.text("by"), Since: from.Time, Until: until.Time, NewestFirst: true,
	}
	switch kind := c.text("type"); {
	case kind == "":
	case kind == "alarms":
		f.Alarms = true
	case kind == "open-alarms":
		f.OpenAlarms = true
	case strings.Count(kind, ",") >= maxTypes:
		c.reject("a filter has at most %d types", maxTypes)
	default:
		for t := range strings.SplitSeq(kind, ",") {
			f.Types = append(f.Types, event.Type(t))
		}
	}
	return f
}

type historyPage struct {
	Events                []eventRow
	Person, Door, Key, By choice
	Types                 []choice
	From, Until           momentInput
	Export                string
	// Newest and Older lead to other pages, if there are any.
	Newest, Older string
}

func (a *app) history(c *call) (reply, error) {
	filter := historyFilter(c)
	if filter.After, filter.Limit = number[int64](c, "before"), pageSize; c.err != nil {
		return nil, c.err
	}
	found, errEvents := a.Admin.Events(c.ctx, c.who, filter)
	rows, errRows := a.eventRows(c, found.Items...)
	person, errPerson := a.chosenPerson(c, filter.Person)
	by, errBy := a.chosenActor(c, filter.By)
	key, err := a.chosenKey(c)
	from, until := historyPeriod(c)
	data := historyPage{
		Events: rows, Person: person, Door: choice{Value: filter.Door, Label: filter.Door}, Key: key,
		By: by, Types: typeChoices, From: from, Until: until,
		Export: "/history/export" + strings.TrimPrefix(c.urlWith("before", ""), "/history"),
	}
	if kind := c.text("type"); !slices.ContainsFunc(typeChoices, func(t choice) bool { return t.Value == kind }) {
		data.Types = append(slices.Clone(typeChoices), choice{Value: kind, Label: kind})
	}
	if filter.After != 0 {
		data.Newest = c.urlWith("before", "")
	}
	if found.Next != 0 {
		data.Older = c.urlWith("before", strconv.FormatInt(found.Next, 10))
	}
	return page{"history", data}, cmp.Or(errEvents, errRows, errPerson, errBy, err)
}

// chosenKey is what a picker shows for the key in the address, which may have been deleted.
func (a *app) chosenKey(c *call) (choice, error) {
	names, err := a.Admin.Directory(c.ctx, c.who)
	if err != nil {
		return choice{}, err
	}
	return choice{Value: string(c.key()), Label: keyName(c.key(), names.Key(c.key()))}, nil
}

func (a *app) exportHistory(c *call) (reply, error) {
	filter := historyFilter(c)
	return download{"keyward-history-" + c.now.Format(time.DateOnly) + ".csv", "text/csv; charset=utf-8", func(w io.Writer) error {
		return a.Admin.ExportEvents(c.ctx, c.who, w, filter)
	}}, c.err
}

func (a *app) eventPage(c *call) (reply, error) {
	e, err := a.Admin.Event(c.ctx, c.who, pathID[int64](c))
	if err != nil {
		return nil, err
	}
	rows, err := a.eventRows(c, e)
	if err != nil {
		return nil, err
	}
	return page{"event", rows[0]}, nil
}

func (a *app) correct(c *call) (reply, error) {
	return done("The correction is added beside the original."), a.Admin.Correct(c.ctx, c.who, pathID[int64](c), c.text("text"))
}

// acknowledge takes ids, so that it never closes an alarm which came after the page was drawn.
func (a *app) acknowledge(c *call) (reply, error) {
	ids := numbers[int64](c, "event")
	if len(ids) == 0 {
		c.reject("choose an alarm")
	}
	if c.err != nil {
		return nil, c.err
	}
	return doneWith(len(ids), "%s alarm acknowledged.", "%s alarms acknowledged."), a.Admin.Acknowledge(c.ctx, c.who, c.text("comment"), ids...)
}

type holderPage struct {
	Key choice
	At  momentInput
	// Future says that the time has not come, so there is no answer.
	Future bool
	Held   admin.Held
	Events []eventRow
}

func (a *app) heldAt(c *call) (reply, error) {
	key, err := a.chosenKey(c)
	data := holderPage{Key: key, At: c.moment("at", c.T("date|On"), endOfDay)}
	if at := &data.At; at.Clock == "" && at.Day == decision.DateOf(c.now) {
		at.Time = time.Time{}
	} else if at.Clock == "" && !at.Day.IsZero() {
		at.Time = at.Time.Add(-time.Microsecond)
	}
	data.Future = data.At.Time.After(c.now)
	if err := cmp.Or(c.err, err); err != nil || key.Value == "" || data.Future {
		return page{"holder", data}, err
	}
	if data.Held, err = a.Admin.HeldAt(c.ctx, c.who, c.key(), data.At.Time); err == nil && data.Held.Event != nil {
		data.Events, err = a.eventRows(c, *data.Held.Event)
	}
	return page{"holder", data}, err
}

type chainsPage struct {
	Checked time.Time
	Chains  []store.Chain
	Broken  int
}

// verify is a POST because it reads the whole history, which no link should cause.
func (a *app) verify(c *call) (reply, error) {
	chains, err := a.Admin.Verify(c.ctx, c.who)
	data := chainsPage{Checked: c.now, Chains: chains}
	for _, chain := range chains {
		if chain.Fault != "" {
			data.Broken++
		}
	}
	return page{"chains", data}, err
}
