package decision

import "time"

// Engine answers from one version of a policy. It is immutable. Make one with
// [New], [Engine.Apply] or a [Builder].
type Engine struct {
	*catalogue
	people table[PersonID, packedPerson]
	owners *owners
	blocks table[Badge, Block]
	// blocked holds the blocks by the hash of owners, whose seed never changes.
	blocked blockFilter
}

func emptyEngine() *Engine {
	return &Engine{catalogue: &catalogue{location: time.UTC}, owners: newOwners()}
}

// Identify says whose badge this is. Granted means that it is known and not
// blocked, and says nothing of its owner's rights. A blocked badge still names
// its owner. Here and in [Engine.CheckBadge], the badge may be a [CodeID.Badge].
func (e *Engine) Identify(badge Badge) Answer {
	if id, isCode := badge.Code(); isCode {
		return e.identifyCode(id)
	}
	var owner profile
	return e.identify(badge, &owner)
}

func (e *Engine) identify(badge Badge, owner *profile) Answer {
	answer := Answer{Reason: ReasonUnknownBadge}
	hash := e.owners.hash(badge)
	if e.owners.find(badge, hash, owner) {
		answer = Answer{Granted: true, Reason: ReasonIdentified, Person: owner.id}
	}
	if e.blocked.mayHold(hash) && e.blocks.has(badge) {
		answer.Granted, answer.Reason = false, ReasonBadgeBlocked
	}
	return answer
}

// CheckBadge answers whether a badge opens a door.
func (e *Engine) CheckBadge(badge Badge, door DoorID, at Moment) Answer {
	if id, isCode := badge.Code(); isCode {
		return e.checkCode(id, door, at)
	}
	var q evaluator
	if answer := e.identify(badge, &q.person); !answer.Granted {
		return answer
	}
	q.start(e, doorSide, at)
	return check(&q, &e.doorTargets, door, ReasonUnknownDoor)
}

// CheckDoor answers whether a person may open a door.
func (e *Engine) CheckDoor(person PersonID, door DoorID, at Moment) Answer {
	var q evaluator
	if !e.startEvaluator(&q, person, doorSide, at) {
		return Answer{Reason: ReasonUnknownPerson}
	}
	return check(&q, &e.doorTargets, door, ReasonUnknownDoor)
}

// CheckKey answers whether the rules give a person a key. Whether the key is
// there, reserved, or one too many is a matter of custody, and not judged here.
func (e *Engine) CheckKey(person PersonID, key KeyID, at Moment) Answer {
	var q evaluator
	if !e.startEvaluator(&q, person, keySide, at) {
		return Answer{Reason: ReasonUnknownPerson}
	}
	return check(&q, &e.keyTargets, key, ReasonUnknownKey)
}

// CheckPerson answers whether a person is enabled and within their dates.
func (e *Engine) CheckPerson(person PersonID, at Moment) Answer {
	var q evaluator
	if !e.startEvaluator(&q, person, doorSide, at) {
		return Answer{Reason: ReasonUnknownPerson}
	}
	reason, bound := q.checkPerson()
	return Answer{Granted: reason == ReasonIdentified, Reason: reason, Person: person, Bound: bound}
}

// AppendDoors appends the doors that a person may open, in order of id.
func (e *Engine) AppendDoors(dst []DoorID, person PersonID, at Moment) []DoorID {
	var q evaluator
	if !e.startEvaluator(&q, person, doorSide, at) {
		return dst
	}
	return appendGranted(dst, &q, &e.doorTargets, e.doorTree.size)
}

// AppendKeys appends the keys that the rules give a person, in order of id.
func (e *Engine) AppendKeys(dst []KeyID, person PersonID, at Moment) []KeyID {
	var q evaluator
	if !e.startEvaluator(&q, person, keySide, at) {
		return dst
	}
	return appendGranted(dst, &q, &e.keyTargets, e.keyTree.size)
}

func (e *Engine) startEvaluator(q *evaluator, id PersonID, s side, at Moment) bool {
	person, ok := e.people.get(id)
	if ok {
		person.read(&q.person)
		q.start(e, s, at)
	}
	return ok
}

func check[ID comparable](q *evaluator, all *targets[ID], id ID, unknown Reason) Answer {
	groups, ok := all.byID[id]
	if !ok {
		return Answer{Reason: unknown, Person: q.person.id}
	}
	return q.decide(groups)
}
