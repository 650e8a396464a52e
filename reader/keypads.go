package reader

import (
	"maps"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
)

const (
	// freeGuesses is how many wrong codes a keypad takes before its first pause.
	freeGuesses = 5
	// Each further wrong code doubles the pause, up to longestPause.
	firstPause, longestPause = time.Minute, 8 * time.Minute
	// forgetGuesses is how long after the last wrong code the count starts again.
	forgetGuesses = time.Hour
)

// CodeKeypadPaused is the code of the refusal at a keypad where codes were guessed.
const CodeKeypadPaused = "keypad_paused"

// Keypads is the state machine of code entry at all the keypads, kiosks and
// scanners of one gateway. The person types their code and '#'; '*' starts over.
//
// It slows guessing for each keypad. A right code does not end the count of wrong
// ones, or anyone with a code could guess others for ever.
type Keypads struct {
	typing map[string]*codeEntry
	wrong  map[string]guesses
}

type codeEntry struct {
	digits   []byte
	deadline time.Duration
}

// guesses are the recent wrong codes at a keypad. last is a reading of [decision.Moment.Elapsed].
type guesses struct {
	count int
	last  time.Duration
}

func (g guesses) pause() time.Duration {
	if g.count < freeGuesses {
		return 0
	}
	return min(firstPause<<min(g.count-freeGuesses, 8), longestPause)
}

// CodeOutcome is what became of the digits that were typed or scanned.
type CodeOutcome struct {
	// Code is zero if they are no code, or the keypad is paused.
	Code decision.CodeID
	// Refusal says which of the two.
	Refusal Refusal
	// Pause is set if this wrong code makes the keypad pause.
	Pause time.Duration
}

// NewKeypads returns the machine. wrong is what [Keypads.Wrong] last returned; a
// pause under way starts again, since a restart must not be a way round it.
func NewKeypads(wrong map[string]int, now decision.Moment) *Keypads {
	k := &Keypads{typing: map[string]*codeEntry{}, wrong: map[string]guesses{}}
	for keypad, count := range wrong {
		k.wrong[keypad] = guesses{count, now.Elapsed}
	}
	return k
}

// Wrong returns how many wrong codes count against each keypad. It is the state to
// store after a refusal by [Keypads.Enter], and when [Keypads.Tick] says so.
func (k *Keypads) Wrong() map[string]int {
	counts := map[string]int{}
	for keypad, g := range k.wrong {
		counts[keypad] = g.count
	}
	return counts
}

// Typed returns how many digits a keypad has, and whether an entry is under way.
func (k *Keypads) Typed(keypad string, now decision.Moment) (digits int, typing bool) {
	entry, ok := k.typing[keypad]
	if !ok || now.Elapsed >= entry.deadline {
		return 0, false
	}
	return len(entry.digits), true
}

// Abandon forgets what has been typed at a keypad.
func (k *Keypads) Abandon(keypad string) { delete(k.typing, keypad) }

// Key takes one key. If that ends an entry, it returns the digits for [Keypads.Enter].
func (k *Keypads) Key(now decision.Moment, keypad string, key byte) (digits string, ended bool) {
	if _, typing := k.Typed(keypad, now); !typing || key == '*' {
		k.typing[keypad] = &codeEntry{}
	}
	entry := k.typing[keypad]
	entry.deadline = now.Elapsed + pinTimeout
	switch {
	case key == '#':
		k.Abandon(keypad)
		return string(entry.digits), len(entry.digits) > 0
	case key >= '0' && key <= '9' && len(entry.digits) <= decision.MaxCodeDigits:
		// The one digit too many keeps a longer number from being cut down to a code.
		entry.digits = append(entry.digits, key)
	}
	return "", false
}

// Enter finds the code with these digits. While the keypad pauses it does not look.
// Digits that no code could have, such as a PIN that came too late, are no guess.
func (k *Keypads) Enter(e *decision.Engine, now decision.Moment, keypad, digits string) CodeOutcome {
	g := k.wrong[keypad]
	if left := g.last + g.pause() - now.Elapsed; g.pause() > 0 && left > 0 {
		wait := reason.Duration("wait", (left + time.Second - 1).Truncate(time.Second))
		return CodeOutcome{Refusal: NewRefusal(CodeKeypadPaused, reason.New("keypad_paused", wait))}
	}
	if id := e.FindCode(digits); id != 0 {
		return CodeOutcome{Code: id}
	}
	outcome := CodeOutcome{Refusal: RefusalOf(e, decision.Answer{Reason: decision.ReasonUnknownCode})}
	if decision.CouldBeCode(digits) {
		g = guesses{g.count + 1, now.Elapsed}
		k.wrong[keypad], outcome.Pause = g, g.pause()
	}
	return outcome
}

// Tick lets time pass, and reports whether [Keypads.Wrong] has changed.
func (k *Keypads) Tick(now decision.Moment) (changed bool) {
	maps.DeleteFunc(k.typing, func(_ string, entry *codeEntry) bool { return now.Elapsed >= entry.deadline })
	before := len(k.wrong)
	maps.DeleteFunc(k.wrong, func(_ string, g guesses) bool { return now.Elapsed-g.last >= forgetGuesses })
	return len(k.wrong) != before
}

// RefusalOf returns the engine's answer as a refusal, which is zero for a grant.
func RefusalOf(e *decision.Engine, answer decision.Answer) Refusal {
	if answer.Granted {
		return Refusal{}
	}
	return NewRefusal(answer.Reason.Code(), reason.Explain(e, answer))
}
