package reader_test

import (
	"fmt"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/reader"
)

func ExampleDoors() {
	doors := reader.NewDoors(reader.Layout{Doors: []reader.Door{{Name: "Gym", ExitButton: true, UnlockFor: 5 * time.Second}}}, reader.State{})
	nobody, _ := decision.New(decision.Policy{})
	now := decision.Moment{Elapsed: time.Minute}

	for _, result := range []reader.Result{
		doors.Badge(nobody, now, reader.Attempt{Door: "Gym", Badge: "uid:0BADCAFE"}),
		doors.ExitButton(now, "Gym"),
	} {
		fmt.Println(result.Events[0].Type, "unlocks:", result.Actions[0].Kind == reader.Unlock)
	}
	// Output:
	// access.denied unlocks: false
	// door.exit_button unlocks: true
}
