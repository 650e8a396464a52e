package decision

import (
	"cmp"
	"encoding/json"
	"slices"
	"time"
)

// How many replies [Replies] keeps: for each question, and in all.
const (
	maxRepliesEach = 3
	maxReplies     = maxRepliesEach * maxQuestions
)

// Reply notes that a question has been answered for one return of a key.
type Reply struct {
	Returned time.Time `json:"returned"`
	Question string    `json:"question"`
	// Number is the answer to an [AskNumber]. No other answer is kept here.
	Number string `json:"number,omitempty"`
}

// Replies are a key's latest replies, newest first. Unlike a slice it is comparable,
// as [Holding] must be. In JSON it is a list. The zero value is empty.
type Replies struct{ encoded string }

// IsZero reports whether there are none.
func (r Replies) IsZero() bool { return r.encoded == "" }

// List returns a copy of the replies.
func (r Replies) List() (replies []Reply) {
	if !r.IsZero() {
		_ = json.Unmarshal([]byte(r.encoded), &replies) // With has written it
	}
	return replies
}

// With adds replies. Each replaces the one for the same return and question.
func (r Replies) With(added ...Reply) Replies {
	if len(added) == 0 {
		return r
	}
	all := slices.Concat(added, r.List())
	slices.SortStableFunc(all, func(a, b Reply) int {
		return cmp.Or(b.Returned.Compare(a.Returned), cmp.Compare(a.Question, b.Question))
	})
	all = slices.CompactFunc(all, func(a, b Reply) bool { return a.Returned.Equal(b.Returned) && a.Question == b.Question })
	var kept []Reply
	seen := map[string]int{}
	for _, reply := range all {
		if seen[reply.Question]++; seen[reply.Question] <= maxRepliesEach && len(kept) < maxReplies {
			kept = append(kept, reply)
		}
	}
	encoded, _ := json.Marshal(kept) // the times are those of events, which always encode
	return Replies{string(encoded)}
}

// MarshalJSON implements [json.Marshaler].
func (r Replies) MarshalJSON() ([]byte, error) { return []byte(cmp.Or(r.encoded, "[]")), nil }

// UnmarshalJSON implements [json.Unmarshaler].
func (r *Replies) UnmarshalJSON(data []byte) error {
	var replies []Reply
	err := json.Unmarshal(data, &replies)
	*r = Replies{}.With(replies...)
	return err
}

// LastNumber returns the number below which a key's rising question should not be
// answered for a return, or "". A question that has no answer yet takes over from one
// that is gone, so that a rename does not lift the check.
func (e *Engine) LastNumber(key KeyID, q Question, replies Replies, returned time.Time) string {
	earlier := slices.DeleteFunc(replies.List(), func(r Reply) bool { return !q.Rising || r.Number == "" || !r.Returned.Before(returned) })
	i := slices.IndexFunc(earlier, func(r Reply) bool { return r.Question == q.Name })
	if i < 0 {
		present := e.QuestionsOf(key)
		i = slices.IndexFunc(earlier, func(r Reply) bool { return !slices.ContainsFunc(present, named(r.Question)) })
	}
	if i < 0 {
		return ""
	}
	return earlier[i].Number
}
