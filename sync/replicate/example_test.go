package replicate_test

import (
	"fmt"

	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/replicate"
)

// The server stores a token's digest, and shows the encoded token once. The
// gateway is given that in [replicate.Options.Join].
func ExampleNewToken() {
	token, err := replicate.NewToken("https://keys.example.org", event.Hash{})
	if err != nil {
		panic(err)
	}
	stored, shown := token.Digest(), token.Encode()

	received, err := replicate.ParseToken(shown)
	fmt.Println(received, received.Digest() == stored, err)
	// Output: join token for https://keys.example.org true <nil>
}
