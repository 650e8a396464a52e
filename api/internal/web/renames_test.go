package web_test

import (
	"errors"
	"fmt"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/sync/replicate"
	"github.com/keyward-project/keyward/sync/report"
)

func TestARenamedDoorKeepsItsHistory(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	entered := s.morning()
	entrance, _ := s.policy().DoorNamed("Main entrance")
	lab, _ := s.policy().DoorNamed("Chemistry lab")
	entrance.Name, lab.Name = "Front door", "Main entrance"
	storetest.Put(t, s.store, decision.Policy{Doors: []decision.Door{entrance, lab}})

	c := s.as(alan)
	c.get("/history?type=access,door&door=Front+door").shows("Ada Teacher", "Front door").hides("Door forced")
	c.get("/history?type=access,door&door=Main+entrance").shows("Door forced").hides("Ada Teacher")
	c.get("/history/export?door=Front+door").shows("access.granted").hides("door.forced")
	c.get(fmt.Sprint("/history/events/", entered)).shows("Main entrance now Front door")
	s.as(secretary).get("/history").shows("Door forced").hides("Ada Teacher", "Front door")
}

func TestTheOverviewNamesTheFaultInAGatewaysConfiguration(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	g, c := s.reportingGateway(), s.as(alan)
	reportProblems := func(problems ...string) {
		s.must(s.store.SaveReport(t.Context(), g.Name, replicate.Report{Status: report.Status{ClockTrusted: true, Problems: problems}}))
	}
	const fault = `keyward.yaml:9: unknown key "<dors>"`
	reportProblems(config.FaultProblem(errors.New(fault)).String())
	c.get("/overview").shows("annex", "the last good one is in use: "+fault)
	reportProblems()
	c.get("/overview").shows("annex").hides("last good")
}
