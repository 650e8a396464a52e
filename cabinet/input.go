package cabinet

import "github.com/keyward-project/keyward/decision"

// Input is something for a [Machine] to act on: a [Badged], [WrongCode], [Keypress],
// [Chosen], [Ask], [Dismiss], [Answered], [AnswerKey], [AnswerNow], [Sensed], [Offline], [LocksOffline], [UnlockFailed],
// [Command], [Synced] or [Tick]. One that names a cabinet or slot which does not exist
// counts as a Tick.
type Input interface{ apply(*step) }

// Badged is a badge at a cabinet's reader, after any PIN. It ends the choice
// of whoever badged there before.
type Badged struct {
	Cabinet string
	Badge   decision.Badge
	// Authenticated says that the reader proved itself.
	Authenticated bool
	// ReturnsOnly, if set, is why the person may do nothing but return what
	// they hold: the cabinet wants a PIN and they have none, say.
	ReturnsOnly *Verdict
}

// Keypress is one key of a cabinet's keypad. Digits and '#' choose a slot. '*'
// clears the digits, or else dismisses what is in progress, or else is an [Ask].
// While a question is asked, they answer that.
type Keypress struct {
	Cabinet string
	Key     byte
}

// Chosen is a [Choice] picked at the kiosk. It does nothing unless Session is
// the id of the [Session] that is open.
type Chosen struct {
	Cabinet string
	Session uint64
	Key     decision.KeyID
	Return  bool
}

// Ask makes the next badge list its choices even if there is only one, along
// with every key that the person could return for someone else.
type Ask struct{ Cabinet string }

// Dismiss ends a choice, or else a question, or else a wait for approval, or else an [Ask].
type Dismiss struct{ Cabinet string }

// Sensed is the state of one slot, whose board is therefore online.
type Sensed struct {
	Cabinet string
	Slot    int
	// Open says that the latch is not engaged.
	Open    bool
	Present bool
	// Tag is the id of what is present, in upper-case hex.
	Tag string
}

// Offline says that the board with the slots First to Last no longer answers.
// Each stays unknown, and shut to everyone, until it is [Sensed] again.
type Offline struct {
	Cabinet     string
	First, Last int
}

// LocksOffline lists all the slots whose locks cannot be moved now, although their
// sensors may work. Such a slot is watched, but released to nobody.
type LocksOffline struct {
	Cabinet string
	Slots   []int
}

// UnlockFailed says that a [Release] was not confirmed. The latch may have
// opened all the same, so the key is still that person's if it leaves in time.
type UnlockFailed struct {
	Cabinet string
	Slot    int
	// NotSent says that the command certainly never left the gateway, which
	// ends the release at once.
	NotSent bool
}

// Synced is the server's whole list of holdings. The machine takes from it the
// keys that it is not the authority on. Until its first, a new machine compares
// no slot and releases nothing, since it may be replacing one with keys out.
type Synced struct{ Holdings []decision.Holding }

// Tick lets time pass, or brings a new policy.
type Tick struct{}

func (Tick) apply(*step) {}
