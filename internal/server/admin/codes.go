package admin

import (
	"context"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// CodeState says whether a code itself is good. Its person's rights come on top.
type CodeState string

// The states of a code.
const (
	CodeLive        CodeState = "live"
	CodeNotYetValid CodeState = "not_yet_valid"
	CodeSpent       CodeState = "spent"
	CodeExpired     CodeState = "expired"
	CodeRevoked     CodeState = "revoked"
)

// Code is all that may be known of a code, which is neither its digits nor their hash.
type Code struct {
	ID         decision.CodeID `json:"id"`
	Owner      Someone         `json:"user"`
	ValidFrom  decision.Bound  `json:"valid_from,omitzero"`
	ValidUntil decision.Bound  `json:"valid_until"`
	Uses       int             `json:"uses,omitempty" doc:"How many times it opens. Left out for any number."`
	Used       int             `json:"used,omitempty" doc:"How many of those uses gateways have reported so far."`
	State      CodeState       `json:"state" enum:"live,not_yet_valid,spent,expired,revoked"`
	Pending    bool            `json:"pending" doc:"Some gateway has yet to confirm the code, or its revocation."`
}

// CodeQuery chooses codes. A Person of zero means anyone.
type CodeQuery struct {
	Window
	Person decision.PersonID
}

// Codes lists the codes of the people in the principal's scope, newest first.
func (s *Service) Codes(ctx context.Context, who authz.Principal, q CodeQuery) (Page[Code], error) {
	r, uses, err := s.readCodes(ctx, who)
	if err != nil {
		return Page[Code]{}, err
	}
	if q.Person != 0 {
		if _, err := r.person(q.Person); err != nil {
			return Page[Code]{}, err
		}
	}
	codes := listOf(r.policy.Codes(), func(c decision.Code) bool {
		return (q.Person == 0 || c.Person == q.Person) && r.canView(schema.Codes.Kind, &c)
	}, itself)
	slices.Reverse(codes)
	page := pageOf(q.Window, slices.Values(codes), all, func(c decision.Code) Code { return r.showCode(c, uses) })
	pending, err := r.pending(ctx, listOf(slices.Values(page.Items), all, func(c Code) decision.Ref { return codeRef(c.ID) }))
	for i, code := range page.Items {
		page.Items[i].Pending = pending[codeRef(code.ID)] != 0
	}
	return page, err
}

// CodeStatus is a code, and what the gateways have said of its latest change.
type CodeStatus struct {
	Code
	Confirmation Confirmation `json:"confirmation"`
}

// Headline says in a sentence no more than is known.
func (c CodeStatus) Headline() string {
	switch revoked := c.State == CodeRevoked; {
	case revoked && c.Pending:
		return "Revocation ordered, not yet confirmed."
	case revoked && !c.Confirmation.Confirmed:
		return "Revoked on the server alone, since it has no gateway."
	case revoked:
		return "Revoked."
	case c.Pending:
		return "Not every gateway has the code yet."
	case !c.Confirmation.Confirmed:
		return "Only the server has the code, since it has no gateway."
	default:
		return "Every gateway has the code."
	}
}

// Code finds one code.
func (s *Service) Code(ctx context.Context, who authz.Principal, id decision.CodeID) (CodeStatus, error) {
	r, uses, err := s.readCodes(ctx, who)
	if err != nil {
		return CodeStatus{}, err
	}
	code, err := find(r.view, schema.Codes, id)
	if err != nil {
		return CodeStatus{}, err
	}
	revisions, err := s.store.RecordRevisions(ctx, []decision.Ref{codeRef(id)})
	status := CodeStatus{r.showCode(code, uses), r.upTo(revisions[codeRef(id)])}
	status.Pending = status.Confirmation.Pending()
	return status, err
}

func (s *Service) readCodes(ctx context.Context, who authz.Principal) (*rollout, decision.CodeUses, error) {
	if err := need(who, authz.People, authz.View); err != nil {
		return nil, nil, err
	}
	r, err := s.rollout(ctx, who)
	if err != nil || r.policy.Count(decision.KindCode) == 0 {
		return r, nil, err
	}
	uses, err := s.store.CodeUses(ctx)
	return r, uses, err
}

func (v view) showCode(c decision.Code, uses decision.CodeUses) Code {
	shown := Code{
		ID: c.ID, Owner: Someone{c.Person, v.nameOf(c.Person)},
		ValidFrom: c.ValidFrom, ValidUntil: c.ValidUntil, Uses: c.Uses, Used: uses.Used(c),
	}
	switch uses.Check(v.policy, c.ID, decision.At(v.now)).Reason {
	case decision.ReasonCodeRevoked:
		shown.State = CodeRevoked
	case decision.ReasonCodeExpired:
		shown.State = CodeExpired
	case decision.ReasonCodeNotYetValid:
		shown.State = CodeNotYetValid
	case decision.ReasonCodeSpent:
		shown.State = CodeSpent
	default:
		shown.State = CodeLive
	}
	return shown
}
