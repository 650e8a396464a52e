package rest

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"

	"github.com/keyward-project/keyward/internal/server/authz"
)

const eventStreamType = "text/event-stream"

// writeTime is how long a client may take over each part of a stream.
const writeTime = time.Minute

// stream is an answer that is written bit by bit. Its headers go out with the
// first bit, so that an error before then is an ordinary one.
type stream struct {
	request  *http.Request
	response http.ResponseWriter
	// contentType, and a download's fileName, are set before the first write.
	contentType, fileName string
	started               bool
}

func (s *stream) as(contentType string) *stream {
	s.contentType = contentType
	return s
}

func (s *stream) download(contentType, fileName string) *stream {
	s.fileName = fileName
	return s.as(contentType)
}

func (s *stream) Write(p []byte) (int, error) {
	if !s.started {
		s.started = true
		s.response.Header().Set("Content-Type", s.contentType)
		if s.fileName != "" {
			s.response.Header().Set("Content-Disposition", fmt.Sprintf("attachment; filename=%q", s.fileName))
		}
	}
	// This fails only with the connection, which the write then finds out.
	_ = http.NewResponseController(s.response).SetWriteDeadline(time.Now().Add(writeTime))
	return s.response.Write(p)
}

// send writes one server-sent event, whose fields each end with a line break.
func (s *stream) send(fields string, data any) error {
	body, err := json.Marshal(data)
	if err != nil {
		return err
	}
	return s.push(fields + "data: " + string(body))
}

// push sends a block of an event stream at once, also through a proxy.
func (s *stream) push(block string) error {
	s.response.Header().Set("X-Accel-Buffering", "no")
	if _, err := fmt.Fprint(s.as(eventStreamType), block, "\n\n"); err != nil {
		return err
	}
	return http.NewResponseController(s.response).Flush()
}

// serveRaw adds a route that writes its own answer, in one of the content types.
func serveRaw[I any](r *router, rt route, contentTypes []string, write func(context.Context, authz.Principal, *I, *stream) error, options ...option) {
	describe := func(op *huma.Operation) {
		op.Responses["200"] = &huma.Response{Description: "OK", Content: map[string]*huma.MediaType{}}
		for _, contentType := range contentTypes {
			op.Responses["200"].Content[contentType] = &huma.MediaType{}
		}
	}
	register(r, rt, func(ctx context.Context, who authz.Principal, in *I) (huma.StreamResponse, error) {
		return huma.StreamResponse{Body: func(c huma.Context) {
			out := &stream{}
			out.request, out.response = humago.Unwrap(c)
			if err := write(ctx, who, in, out); err != nil {
				out.end(r.failure(ctx, rt.pattern, err))
			}
		}}, nil
	}, append([]option{describe}, options...)...)
}

// end reports a failure in the way that is still open.
func (s *stream) end(f *Error) {
	switch {
	case !s.started:
		f.write(s.response)
	case s.contentType == eventStreamType:
		_ = s.send("event: error\n", f) // fails only if the client has gone
	default:
		// Breaking the connection keeps half a file from passing for a whole one.
		panic(http.ErrAbortHandler)
	}
}
