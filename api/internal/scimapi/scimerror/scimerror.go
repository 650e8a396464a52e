// Package scimerror writes errors as SCIM clients expect them, also for the
// handlers that refuse a request before it reaches its route.
package scimerror

import (
	"encoding/json"
	"net/http"
	"strconv"
	"strings"
)

// ContentType is that of every SCIM answer.
const ContentType = "application/scim+json"

// Expected reports whether a request comes from a SCIM client.
func Expected(r *http.Request) bool { return strings.HasPrefix(r.URL.Path, "/scim/") }

// Write answers with an error. scimType may be empty.
func Write(w http.ResponseWriter, status int, scimType, detail string) {
	w.Header().Set("Content-Type", ContentType)
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(struct { // fails only if the client has gone
		Schemas []string `json:"schemas"`
		Status  string   `json:"status"`
		Type    string   `json:"scimType,omitempty"`
		Detail  string   `json:"detail"`
	}{[]string{"urn:ietf:params:scim:api:messages:2.0:Error"}, strconv.Itoa(status), scimType, detail})
}
