package decision

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"iter"
	"math/big"
	"slices"
	"strconv"
	"strings"
)

// CodeID names a [Code]. It says nothing of the code's digits.
type CodeID int64

// Code is a badge that is typed or scanned, for one person and a period. Only a
// hash of its digits is kept. Make one with [Engine.NewCode].
type Code struct {
	ID     CodeID   `json:"id" gateway:"3,grants"`
	Person PersonID `json:"person" gateway:"3,grants"`
	// Hash has the same salt in all of a policy's codes, since a gateway must find
	// the code from the digits alone.
	Hash PINHash `json:"hash" gateway:"3,grants"`
	// Serial is random, and ties each [CodeTally] to this code. ID would not do: a
	// server that was restored from a backup may give it out again.
	Serial     string `json:"serial" gateway:"3,grants"`
	ValidFrom  Bound  `json:"valid_from,omitzero" gateway:"3,grants"`
	ValidUntil Bound  `json:"valid_until" gateway:"3,grants"`
	// Uses is how many times the code opens. Zero means any number.
	Uses int `json:"uses,omitempty" gateway:"3,grants"`
	// Revoked is to a code what a [Block] is to a badge, and is never undone.
	Revoked bool `json:"revoked,omitempty" gateway:"3,grants"`
}

// Validity returns the code's period.
func (c Code) Validity() Validity { return Validity{c.ValidFrom, c.ValidUntil} }

// The limits of a code.
const (
	MinCodeDigits = 8
	MaxCodeDigits = 14
	MaxCodeUses   = 10_000

	// shortCodes is how many live codes a site may have before new ones get
	// another digit, and so on at each tenfold.
	shortCodes   = 90
	serialLength = 16
)

// codeFormat is the format of the badges that stand for codes. [ParseBadge]
// refuses it, so no card and no person can have such a badge.
const codeFormat = "code:"

// Badge returns what stands for the code wherever a badge is expected. Zero
// stands for digits that are no code.
func (id CodeID) Badge() Badge { return Badge(codeFormat + strconv.FormatInt(int64(id), 10)) }

// Code undoes [CodeID.Badge], and reports whether the badge stands for a code.
func (b Badge) Code() (id CodeID, ok bool) {
	number, ok := strings.CutPrefix(string(b), codeFormat)
	if !ok {
		return 0, false
	}
	n, _ := strconv.ParseInt(number, 10, 64) // anything else is no code
	return CodeID(n), true
}

// CouldBeCode reports whether text has the form of a code's digits.
func CouldBeCode(text string) bool {
	return len(text) >= MinCodeDigits && len(text) <= MaxCodeDigits && strings.Trim(text, "0123456789") == ""
}

// Code finds a code by id.
func (e *Engine) Code(id CodeID) (Code, bool) { return e.codes.get(id) }

// Codes yields every code, ended and revoked ones too, in order of id.
func (e *Engine) Codes() iter.Seq[Code] { return e.codes.all() }

// FindCode returns the id of the code with these digits, or zero. It costs as
// much as checking a PIN.
func (e *Engine) FindCode(digits string) CodeID {
	if !CouldBeCode(digits) || e.codeIndex.model == "" {
		return 0
	}
	return e.codeIndex.byHash[e.codeIndex.model.rehash(digits)]
}

// NewCode gives a code its hash and serial, and returns it with its random digits.
// There are enough of those that a guess hits a live code about once in a million.
func (e *Engine) NewCode(code Code, at Moment) (_ Code, digits string, err error) {
	live := 1
	for other := range e.codes.all() {
		if state := e.CodeState(other, at); state != ReasonCodeRevoked && state != ReasonCodeExpired {
			live++
		}
	}
	length := MinCodeDigits
	for room := shortCodes; live > room && length < MaxCodeDigits; room *= 10 {
		length++
	}
	model := e.codeIndex.model
	if model == "" {
		if model, err = HashPIN("0000"); err != nil {
			return Code{}, "", err
		}
	}
	code.Serial = rand.Text()[:serialLength]
	for code.Hash = ""; code.Hash == "" || e.codeIndex.byHash[code.Hash] != 0; {
		if digits, err = randomDigits(length); err != nil {
			return Code{}, "", err
		}
		if code.Hash = model.rehash(digits); code.Hash == "" {
			return Code{}, "", errors.New("a code cannot be hashed")
		}
	}
	return code, digits, nil
}

// randomDigits never starts with a zero, which people and spreadsheets drop.
func randomDigits(length int) (string, error) {
	lowest := new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(length-1)), nil)
	n, err := rand.Int(rand.Reader, new(big.Int).Mul(lowest, big.NewInt(9)))
	if err != nil {
		return "", fmt.Errorf("draw a code: %w", err)
	}
	return n.Add(n, lowest).String(), nil
}

// CodeState returns [ReasonIdentified] for a code that is within its period and
// not revoked, and otherwise why it opens nothing. Uses are for [CodeUses] to judge.
func (e *Engine) CodeState(code Code, at Moment) Reason {
	if code.Revoked {
		return ReasonCodeRevoked
	}
	switch e.PhaseOf(code.Validity(), at) {
	case Current:
		return ReasonIdentified
	case NotStarted:
		return ReasonCodeNotYetValid
	case Ended:
		return ReasonCodeExpired
	default:
		return ReasonClockUntrusted
	}
}

// identifyCode is [Engine.Identify] for a code. A revoked one still names its person.
func (e *Engine) identifyCode(id CodeID) Answer {
	switch code, ok := e.codes.get(id); {
	case !ok:
		return Answer{Reason: ReasonUnknownCode}
	case code.Revoked:
		return Answer{Reason: ReasonCodeRevoked, Person: code.Person}
	default:
		return Answer{Granted: true, Reason: ReasonIdentified, Person: code.Person}
	}
}

// checkCode is [Engine.CheckBadge] for a code.
func (e *Engine) checkCode(id CodeID, door DoorID, at Moment) Answer {
	code, ok := e.codes.get(id)
	if !ok {
		return Answer{Reason: ReasonUnknownCode}
	}
	if state := e.CodeState(code, at); state != ReasonIdentified {
		return Answer{Reason: state, Person: code.Person}
	}
	return e.CheckDoor(code.Person, door, at)
}

// codeIndex is what a catalogue derives from its codes.
type codeIndex struct {
	// model is the hash of any one code, for its salt. It is empty if there is none.
	model  PINHash
	byHash map[PINHash]CodeID
	people map[PersonID]bool
}

func (c *catalogue) compileCodes() error {
	index := codeIndex{byHash: make(map[PINHash]CodeID, c.codes.size), people: map[PersonID]bool{}}
	for code := range c.codes.all() {
		index.model = cmp.Or(index.model, code.Hash)
		if first, taken := index.byHash[code.Hash]; taken {
			return clash(code.ref(), NumberRef(KindCode, first), phrasef("the same digits"))
		}
		if code.Hash.recipe() != index.model.recipe() {
			return &RecordError{Ref: code.ref(), Err: errors.New("its hash has another salt than the other codes")}
		}
		index.byHash[code.Hash], index.people[code.Person] = code.ID, true
	}
	c.codeIndex = index
	return nil
}

// checkCodeOwners finds a code for a person who does not exist.
func (b *Builder) checkCodeOwners(next *Engine) error {
	deletesOwner := func(e edit[PersonID, packedPerson]) bool { return e.deletes() && next.codeIndex.people[e.key] }
	if b.edits[KindCode] == nil && !slices.ContainsFunc(b.people(), deletesOwner) {
		return nil
	}
	for code := range next.codes.all() {
		if !next.people.has(code.Person) {
			return dangling(code.ref(), NumberRef(KindPerson, code.Person))
		}
	}
	return nil
}

func (c Code) ref() Ref { return NumberRef(KindCode, c.ID) }

func (c Code) validate() error {
	switch {
	case c.Hash == "":
		return errors.New("a code needs the hash of its digits")
	case c.ValidUntil.IsZero():
		return wordedErrorf("a code needs an end")
	}
	return cmp.Or(
		checkID(c.ID),
		checkPINHash("code", c.Hash),
		checkRequiredName("serial", c.Serial, serialLength),
		checkRange("number of uses", c.Uses, 0, MaxCodeUses),
		c.Validity().Validate(),
	)
}
