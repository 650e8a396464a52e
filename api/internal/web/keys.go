package web

import (
	"cmp"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/sync/report"
)

var (
	viewsKeys    = either(can(authz.View, authz.Keys), canOwn(authz.View))
	operatesKeys = either(can(authz.Operate, authz.Keys), canOwn(authz.Operate))
)

func (a *app) keyRoutes() []route {
	return []route{
		{"GET /my-keys", canOwn(authz.View), a.myKeys},
		{"GET /desk", deskAccess, inDepartment(a.desk)},
		{"GET /key", viewsKeys, a.keyPage},
	}
}

// inDepartment has a page leave out the keys that its viewer may only borrow. Those
// belong under My keys.
func inDepartment(show func(*call) (reply, error)) func(*call) (reply, error) {
	return func(c *call) (reply, error) {
		who := c.who
		defer func() { c.who = who }() // the menu still needs it
		c.who = who.WithoutOwnKeys()
		return show(c)
	}
}

// key reads the field "key". A key's id may hold any character, so it is never part of a path.
func (f *form) key() decision.KeyID { return decision.KeyID(f.text("key")) }

// keyName is how a message or a choice names a key.
func keyName(id decision.KeyID, label string) string {
	if label == "" {
		return string(id)
	}
	return label + " (" + string(id) + ")"
}

// keyRow is a key as one principal's pages show it.
type keyRow struct {
	admin.Key
	// Mine says that the principal holds the key. Borrower says that they may ask
	// for it in their own name, and Clerk that they may lend it to others.
	Mine, Borrower, Clerk bool
	// ReservedFor names whoever has Reservation, and ReservedForMe says that it is the principal.
	ReservedFor   string
	ReservedForMe bool
	Requests      []requestRow
	// Phone is what the principal can do with the key without their badge, if anything.
	Phone admin.Offer
	// Own is set only on the pages that offer the principal keys in their own name.
	Own admin.OwnOptions
	// Contact is nil unless the principal may view the holder's record.
	Contact *admin.Contact
	// CanMakeReceipt says that the principal lends the key, and to its holder.
	CanMakeReceipt bool
}

// requestRow is a request that a gateway has yet to answer, or that waits for a badge.
type requestRow struct {
	admin.Request
	What, Name string
	Mine       bool
}

func newKeyRow(c *call, names admin.Directory, k admin.Key) keyRow {
	me := func(id decision.PersonID) bool { return id != 0 && id == c.who.Person }
	row := keyRow{
		Key: k, Mine: me(k.Holder),
		Borrower: c.who.CanOwn(authz.Operate) && (k.Usable || me(k.Holder)), Clerk: names.Operates(k.ID), Contact: names.Contact(k.Holder),
	}
	row.CanMakeReceipt = row.Clerk && names.Person(k.Holder) != "" && names.LendsTo(k.Holder)
	if r := k.Reservation; r != nil {
		row.ReservedFor, row.ReservedForMe = cmp.Or(names.Person(r.Person), c.T("someone else")), me(r.Person)
	}
	for _, r := range slices.Concat(k.Pending, k.Waiting) {
		row.Requests = append(row.Requests, requestRow{r, requestName(r.Action).In(c.Locale), names.Person(r.Person), me(r.Person)})
	}
	return row
}

func requestName(action report.Action) locale.Phrase {
	switch action {
	case report.CheckOut:
		return locale.T("Check-out")
	case report.CheckIn:
		return locale.T("Check-in")
	case report.HandOver:
		return locale.T("Hand-over")
	case report.Cancel:
		return locale.T("Withdrawal")
	case report.ReportLost:
		return locale.T("Report of loss")
	case report.Extend:
		return locale.T("Extension")
	case report.Undo:
		return locale.T("Undoing")
	case report.Import:
		return locale.T("Imported loan")
	default:
		return locale.T("Request")
	}
}

func (k keyRow) Name() string { return cmp.Or(k.Label, string(k.ID)) }

// In reports whether the key is where it is kept.
func (k keyRow) In() bool { return k.State == decision.Available || k.State == decision.Reserved }

func (k keyRow) Tag() tag {
	switch {
	case k.Overdue:
		return tag{toneWarn, "clock", locale.T("Overdue")}
	case k.State == decision.Issued:
		return tag{toneInfo, "out", locale.T("Out")}
	case k.State == decision.Missing:
		return tag{toneBad, "alert", locale.T("Missing")}
	case k.OutOfService != "":
		return k.ServiceTag()
	case k.State == decision.Reserved:
		return tag{tonePlain, "calendar", locale.T("Reserved")}
	default:
		return tag{toneGood, "check", locale.T("Available")}
	}
}

// keyRows lists keys, and says how many there are in all.
func (a *app) keyRows(c *call, q admin.KeyQuery) (admin.Page[keyRow], error) {
	found, err := a.Admin.Keys(c.ctx, c.who, q)
	if err != nil {
		return admin.Page[keyRow]{}, err
	}
	names, err := a.Admin.Directory(c.ctx, c.who)
	if err != nil {
		return admin.Page[keyRow]{}, err
	}
	rows := admin.Page[keyRow]{Total: found.Total}
	for _, k := range found.Items {
		rows.Items = append(rows.Items, newKeyRow(c, names, k))
	}
	return rows, nil
}

func (a *app) keyRow(c *call) (keyRow, error) {
	key, err := a.Admin.Key(c.ctx, c.who, c.key())
	if err != nil {
		return keyRow{}, err
	}
	names, err := a.Admin.Directory(c.ctx, c.who)
	if err != nil {
		return keyRow{}, err
	}
	return newKeyRow(c, names, key), nil
}

// keyQuery reads the search and the filters that My keys and the desk share.
func keyQuery(c *call) admin.KeyQuery {
	q := admin.KeyQuery{Window: c.window(), Search: c.text("q"), Group: number[decision.GroupID](c, "group")}
	switch state := decision.KeyState(c.text("state")); state {
	case "overdue":
		q.Overdue = true
	case "out-of-service":
		q.OutOfService = true
	case "away":
		q.Away = true
	case "holder-left":
		q.HolderLeft = true
	case "", decision.Available, decision.Reserved, decision.Issued, decision.Missing:
		q.State, q.InService = state, state == decision.Available
	default:
		c.reject("a key is never %q", state)
	}
	return q
}

// groupsOf returns the key groups that some keys are in, by name.
func groupsOf(l *locale.Locale, keys []keyRow) []decision.Group {
	var groups []decision.Group
	for _, k := range keys {
		for i, id := range k.Record.Groups {
			groups = append(groups, decision.Group{ID: id, Name: k.GroupNames[i]})
		}
	}
	sortGroups(l, groups)
	return slices.Compact(groups)
}

type myKeysPage struct {
	Unanswered   admin.Page[admin.Return]
	Held, Found  []keyRow
	Failed       []failedRow
	Doors        []admin.Offer
	Any          bool
	Groups       []decision.Group
	Reservations []reservationRow
	Pools        myPools
	Pager        pager
	Stocktake    holderQuestions
	// Receipts says that the principal has any.
	Receipts bool
}

func (a *app) myKeys(c *call) (reply, error) {
	q := keyQuery(c)
	if q.Mine = true; c.err != nil {
		return nil, c.err
	}
	found, errFound := a.keyRows(c, q)
	all, errAll := a.keyRows(c, admin.KeyQuery{Window: admin.Everything(), Mine: true})
	reservations, err := a.reservationRows(c, admin.ReservationQuery{Person: c.who.Person, Since: c.now})
	data := myKeysPage{Found: found.Items, Any: all.Total > 0, Groups: groupsOf(c.Locale, all.Items), Reservations: reservations, Pager: c.pager(found.Total)}
	data.Held = slices.DeleteFunc(all.Items, func(k keyRow) bool { return !k.Mine })
	doors, errOffers := a.addPhoneOffers(c, data.Held, data.Found)
	failed, errFailed := a.failedRows(c, "")
	data.Doors, data.Failed = doors, failed
	errOwn := a.addOwnOptions(c, data.Held, data.Found)
	pools, errPools := a.myPools(c)
	data.Pools = pools
	var errOpen error
	if data.Unanswered, errOpen = a.unanswered(c, true); errOpen != nil {
		return nil, errOpen
	}
	errOffice := a.addOwnOfficeWork(c, &data)
	return page{"my-keys", data}, cmp.Or(errOffice, errPools, errFound, errAll, errOffers, errFailed, errOwn, err)
}

type deskPage struct {
	Unanswered admin.Page[admin.Return]
	Found      []keyRow
	Holder     choice
	Pager      pager
	Pools      []admin.Pool
	// Receipts says that the site has any.
	Receipts bool
}

func (a *app) desk(c *call) (reply, error) {
	q := keyQuery(c)
	q.Holder, q.AtDesk = number[decision.PersonID](c, "holder"), c.text("kept") == ""
	if c.err != nil {
		return nil, c.err
	}
	found, err := a.keyRows(c, q)
	holder, errHolder := a.chosenPerson(c, q.Holder)
	pools, errPools := a.Admin.Pools(c.ctx, c.who)
	open, errOpen := a.unanswered(c, false)
	receipts, errReceipts := a.Receipts.InUse(c.ctx)
	return page{"desk", deskPage{open, found.Items, holder, c.pager(found.Total), pools, receipts}}, cmp.Or(errReceipts, err, errHolder, errPools, errOpen)
}

type keyDetail struct {
	keyRow
	// LastReturn is set on the key's own page, if that has questions for the viewer.
	LastReturn   *admin.Return
	Locks        keyLocks
	Reservations []reservationRow
	// AtOnce is what a clerk can do for someone with no badge, if anything.
	AtOnce admin.Offer
	Failed []failedRow
	// Slip is what the principal can undo, if anything.
	Slip *slipRow
}

func (a *app) keyDetail(c *call) (keyDetail, error) {
	row, err := a.keyRow(c)
	if err != nil {
		return keyDetail{}, err
	}
	reservations, err := a.reservationRows(c, admin.ReservationQuery{Key: row.ID, Since: c.now})
	if err != nil {
		return keyDetail{}, err
	}
	locks, err := a.keyLocks(c, row)
	if err != nil {
		return keyDetail{}, err
	}
	detail := keyDetail{keyRow: row, Locks: locks, Reservations: reservations}
	if err := a.addLoanDetail(c, &detail); err != nil {
		return keyDetail{}, err
	}
	return a.addOffers(c, detail)
}

func (a *app) keyPage(c *call) (reply, error) {
	detail, err := a.keyDetail(c)
	if err == nil {
		detail.LastReturn, err = a.lastReturn(c, detail.keyRow)
	}
	return page{"key", detail}, err
}

type reservationRow struct {
	admin.Reservation
	KeyName     string
	Cancellable bool
	// Contact is nil unless the principal may view the record of its person.
	Contact *admin.Contact
	// Stranded says that no key is expected to be free for it.
	Stranded bool
}

func (a *app) reservationRows(c *call, q admin.ReservationQuery) ([]reservationRow, error) {
	found, err := a.Admin.Reservations(c.ctx, c.who, q)
	if err != nil {
		return nil, err
	}
	names, err := a.Admin.Directory(c.ctx, c.who)
	if err != nil {
		return nil, err
	}
	var rows []reservationRow
	for _, r := range found.Items {
		own := r.Person == c.who.Person && c.who.CanOwn(authz.Operate)
		rows = append(rows, reservationRow{
			Reservation: r, KeyName: keyName(r.Key, names.Key(r.Key)), Cancellable: r.Until.After(c.now) && (own || names.Operates(r.Key)),
			Contact: names.Contact(r.Person),
		})
	}
	return rows, nil
}
