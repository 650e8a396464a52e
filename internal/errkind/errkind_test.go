package errkind_test

import (
	"errors"
	"testing"

	"github.com/keyward-project/keyward/internal/errkind"
)

func TestAnErrorKeepsItsKindOutOfItsText(t *testing.T) {
	cause := errors.New("the cause")
	err := errkind.Errorf(errkind.ErrConflict, "rule 1: %w", cause)
	if err.Error() != "rule 1: the cause" || !errors.Is(err, errkind.ErrConflict) || !errors.Is(err, cause) || errors.Is(err, errkind.ErrInvalid) {
		t.Errorf("error = %v", err)
	}
}
