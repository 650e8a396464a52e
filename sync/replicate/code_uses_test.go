package replicate_test

import (
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestARestoredServerCanRevokeACodeButNotReviveOne(t *testing.T) {
	s := onSQLite(t)
	s.put(school(3))
	var codes []decision.Code
	for id := range decision.CodeID(2) {
		terms := decision.Code{ID: id + 1, Person: 1, ValidUntil: must.Get(decision.ParseBound("2099-01-01"))}
		code, _, err := must.Get(s.store.Policy(t.Context())).NewCode(terms, decision.Moment{})
		must.Do(t, err)
		s.put(decision.Policy{Codes: []decision.Code{code}})
		code.Revoked = true
		codes = append(codes, code)
	}
	g := s.join("main")
	works := func(id decision.CodeID) bool { return g.knows().policy.Identify(id.Badge()).Granted }
	restore := s.backup()
	s.put(decision.Policy{Codes: codes[:1]})
	g.awaitRevision(s)

	restore()
	g.awaitProblem("who would regain access")
	if !works(2) {
		t.Fatal("the code that nobody revoked does not work")
	}
	s.put(decision.Policy{Codes: codes[1:]})
	testenv.Eventually(t, "the revocation", func() bool { return !works(2) })
	if works(1) {
		t.Error("a revoked code came back")
	}
}
