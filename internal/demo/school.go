package demo

import (
	"context"
	"crypto/rand"
	"fmt"
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/demo/rig"
	"github.com/keyward-project/keyward/internal/policy/transfer"
	"github.com/keyward-project/keyward/internal/server"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
)

// school is a server that has been given the sample school.
type school struct {
	server *server.Server
	// link signs the visitor in.
	link string
	// code is on the pass of the plumber, who is invited.
	code string
}

func setUpSchool(ctx context.Context, running *server.Server, cfg *config.Config) (school, error) {
	text := fmt.Sprintf("timezone: %q\n%s%s", localZone(), policyFile, students())
	source, err := transfer.ReadUpload(strings.NewReader(text), "policy.yaml", transfer.Options{})
	if err != nil {
		return school{}, err
	}
	db := running.Store()
	accounts, err := account.Open(ctx, db, account.Configured(cfg))
	if err != nil {
		return school{}, err
	}
	service, console := admin.New(db, accounts, nil), accounts.Console()
	if _, err := service.Apply(ctx, console, admin.Import(source)); err != nil {
		return school{}, err
	}
	// Nobody learns this password: the link is the only way in.
	if _, err := accounts.AddRoot(ctx, visitor, account.Root{Username: "visitor", Password: rand.Text()}); err != nil {
		return school{}, err
	}
	if err := addRoles(ctx, db, accounts); err != nil {
		return school{}, err
	}
	if err := lendAtTheDesk(ctx, service, console); err != nil {
		return school{}, err
	}
	code, err := invitePlumber(ctx, db, service, console)
	if err != nil {
		return school{}, err
	}
	link, err := accounts.VisitLink(ctx, running.URL(), visitor)
	return school{running, link, code}, err
}

// invitePlumber lets a visitor through the main entrance for a week, and returns the code.
func invitePlumber(ctx context.Context, db *store.Store, office *admin.Service, who authz.Principal) (string, error) {
	policy, err := db.Policy(ctx)
	if err != nil {
		return "", err
	}
	entrance, _ := policy.DoorNamed(rig.MainEntrance) // an unknown door is refused
	result, err := office.Apply(ctx, who, admin.Invite(admin.Invitation{
		Name: "Pia Plumber", Host: dev, Doors: []decision.DoorID{entrance.ID},
		ValidUntil: decision.BoundOn(decision.DateOf(time.Now().AddDate(0, 0, 7))),
	}))
	return result.Code.Digits, err
}

// students continues the list of people with which policy.yaml ends.
func students() string {
	given := strings.Fields("Amara Bruno Chloé Dmitri Esme Felix Greta Hamid Inês Jonas Keiko Liam Maja Noah Olu Priya Quinn Rosa Sven")
	family := strings.Fields("Abbott Berg Castillo Dahl Eze Fontaine Gupta Horvat Ito Jansen Kowalski Larsen Mensah Novak Okafor Petrov Rossi")
	var list strings.Builder
	for i := range 90 {
		fmt.Fprintf(&list, "  - {id: %d, name: %s %s, groups: [Year %d], badges: [\"uid:5C00%04X\"]}\n",
			101+i, given[i%len(given)], family[i%len(family)], 10+i%3, 0x1000+37*i)
	}
	return list.String()
}

func addRoles(ctx context.Context, db *store.Store, accounts *account.Accounts) error {
	policy, err := db.Policy(ctx)
	if err != nil {
		return err
	}
	named := func(tree decision.Kind, name string) []decision.GroupID {
		group, _ := policy.GroupNamed(tree, name) // a role with an unknown group is refused
		return []decision.GroupID{group.ID}
	}
	science, everything := authz.Scope{
		Groups:     named(decision.KindGroup, "Science teachers"),
		DoorGroups: named(decision.KindDoorGroup, "Labs"), KeyGroups: named(decision.KindKeyGroup, "Lab cupboards"),
	}, authz.Scope{Everything: true}
	office := authz.Role{Name: "science office", Description: "Runs the science department, and sees no other.", Inherits: []string{authz.User}}
	desk := authz.Role{Name: "front desk", Description: "Lends keys, blocks lost badges and answers alarms.", Inherits: []string{authz.User}, Denied: []authz.Field{authz.Email}}
	for _, f := range []authz.Function{authz.People, authz.Keys, authz.Doors, authz.Rules, authz.Events} {
		for _, op := range authz.Operations() {
			office.Permissions = append(office.Permissions, authz.Permission{Function: f, Operation: op, Scope: science})
			if f != authz.Rules && (op == authz.View || op == authz.Operate) {
				desk.Permissions = append(desk.Permissions, authz.Permission{Function: f, Operation: op, Scope: everything})
			}
		}
	}
	if err := accounts.CreateRole(ctx, accounts.Console(), office); err != nil {
		return err
	}
	return accounts.CreateRole(ctx, accounts.Console(), desk)
}

// lendAtTheDesk makes two loans, one of which is soon overdue, and the week's reservations.
func lendAtTheDesk(ctx context.Context, desk *admin.Service, who authz.Principal) error {
	zone, err := desk.Location(ctx)
	if err != nil {
		return err
	}
	now := time.Now().In(zone)
	for _, loan := range []admin.Loan{
		{Key: "K-902", Person: ivo, Due: now.Add(time.Minute), Comment: "Setting up for the match"},
		{Key: "K-903", Person: visitor, Comment: "For the open evening"},
	} {
		if _, err := desk.CheckOut(ctx, who, loan); err != nil {
			return err
		}
	}
	pools, err := desk.Pools(ctx, who)
	if err != nil {
		return err
	}
	vans := pools[0].ID
	for i, r := range []decision.Reservation{
		{Key: "K-900", Person: ivo}, {Key: "K-303", Person: jun}, {Key: "K-900", Person: visitor}, {Pool: vans, Person: farah}, {Pool: vans, Person: visitor},
	} {
		r.From = time.Date(now.Year(), now.Month(), now.Day()+1+i, 9+i, 0, 0, 0, now.Location())
		r.Until = r.From.Add(3 * time.Hour)
		if _, err := desk.Reserve(ctx, who, r); err != nil {
			return err
		}
	}
	return nil
}
