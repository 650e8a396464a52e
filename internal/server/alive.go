package server

import (
	"context"
	"net/http"
)

// Alive returns once the server has answered a request. It asks nothing of the
// database, which a restart of the server would not bring back.
func (s *Server) Alive(ctx context.Context) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://localhost/healthz", nil)
	if err != nil {
		return err
	}
	response, err := (&http.Transport{DialContext: s.Dial, DisableKeepAlives: true}).RoundTrip(request)
	if err != nil {
		return err
	}
	return response.Body.Close()
}
