// Package capability lets gateways of different releases share one server. It
// says which gateways get each kind and field of the policy, and narrows the
// policy for a gateway that is too old for some of them.
//
// Each list of [decision.Policy], and each field of a record, says so in its
// "gateway" tag:
//
//	gateway:"1"         the first release has it
//	gateway:"none"      no gateway gets it
//	gateway:"optional"  it changes no decision, so a gateway may ignore it
//	gateway:"3,EFFECT"  a gateway needs capability 3 to honour it
//	gateway:"3,one"     the same, and only the gateway that the record's id names gets it
//
// An older gateway does not get the value, and EFFECT says what makes up for that:
//
//	grants  Nothing: the value only adds access.
//	limits  The record fails safe. An allow is left out, and a deny always holds.
//	        A person is disabled. A door or key, or all those below a group, are
//	        refused to everyone. A schedule is left out, with the allows that
//	        have it. A lockdown loses its exemptions. A conflict or a reservation
//	        takes away every key, and anything else takes away every allow.
//	denies  As limits, but the value is a plain deny, so no edit is refused for it.
//	door    The value is the one door that a rule is about. An allow is left
//	key     out, and a deny holds for that door, or key, alone.
//	groups  The value lists a person's groups, as ids or as objects with a
//	        "group". The person gets their denies, and nothing else of them.
//
// A record needs a field's number only while the field is set. So a new field is
// left out of the JSON when it is empty, and an empty one means what the record
// meant before the field existed.
package capability
