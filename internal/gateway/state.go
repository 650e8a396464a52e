package gateway

import (
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
)

// stateKey names one kind of state in the journal. Its values are JSON of type V, each
// stored under this prefix followed by the value's own name. The keys and the JSON are
// a stored format.
type stateKey[V any] string

// put stores a value together with the turn's events.
func (s stateKey[V]) put(t *turn, name string, value V) {
	encoded, err := json.Marshal(value)
	if err != nil {
		t.log.Error("state cannot be stored", "key", string(s)+name, "error", err)
		return
	}
	t.store(string(s)+name, encoded)
}

func (s stateKey[V]) remove(t *turn, name string) { t.store(string(s)+name, nil) }

// store sets an entry of the state, or removes it if encoded is nil.
func (t *turn) store(key string, encoded []byte) {
	if t.batch.State == nil {
		t.batch.State = map[string][]byte{}
	}
	t.batch.State[key] = encoded
}

// stored is all the state that an earlier run left.
type stored struct {
	values map[string][]byte
	// damaged describes the values that could not be read.
	damaged []string
}

// read returns the values under this key, by name. It leaves out a damaged one,
// because doors that work without it are better than none.
func (s stateKey[V]) read(from *stored) map[string]V {
	values := map[string]V{}
	for key, encoded := range from.values {
		name, ok := strings.CutPrefix(key, string(s))
		if !ok {
			continue
		}
		var value V
		if err := json.Unmarshal(encoded, &value); err != nil {
			from.damaged = append(from.damaged, fmt.Sprintf("%s (%v)", key, err))
			continue
		}
		values[name] = value
	}
	return values
}

func numberName[N ~int64](n N) string { return strconv.FormatInt(int64(n), 10) }

// byNumber is for values whose names come from [numberName].
func byNumber[N ~int64, V any](values map[string]V) map[N]V {
	numbered := make(map[N]V, len(values))
	for name, value := range values {
		if n, err := strconv.ParseInt(name, 10, 64); err == nil {
			numbered[N(n)] = value
		}
	}
	return numbered
}
