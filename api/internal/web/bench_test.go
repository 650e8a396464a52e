package web_test

import (
	"fmt"
	"io"
	"net/http"
	"syscall"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
)

// BenchmarkPages asks over loopback, at a site with 100,000 people and 2,000 keys.
func BenchmarkPages(b *testing.B) {
	s := newSchool(b)
	var large decision.Policy
	for i := range 100_000 {
		large.People = append(large.People, decision.Person{
			ID: decision.PersonID(100 + i), Name: fmt.Sprintf("Teacher %d", i*7919%100_000), Groups: []decision.GroupID{1},
		})
	}
	for i := range 2000 {
		large.Keys = append(large.Keys, decision.Key{ID: decision.KeyID(fmt.Sprint("L-", i)), Label: "Locker", Groups: []decision.GroupID{1}})
	}
	storetest.Put(b, s.store, large)
	c := s.as(root)
	for _, path := range []string{
		"/overview", "/desk", "/history", "/pick/people?q=teacher", "/pick/borrowers?key=K-900&q=teacher",
		"/people", "/people?q=teacher+4711", "/people?group=1&page=1000", "/people/100", "/access/groups?group=1", "/access/check?person=100&door=1",
		"/access/check?door=1", "/access/rule/delete?id=1", "/access/findings",
	} {
		b.Run(path[1:], func(b *testing.B) {
			before := processorTime()
			defer func() { b.ReportMetric((processorTime()-before).Seconds()*1000/float64(b.N), "cpu-ms/op") }()
			for b.Loop() {
				response, err := c.http.Do(c.request(http.MethodGet, path, nil))
				if err != nil || response.StatusCode != http.StatusOK {
					b.Fatal(response, err)
				}
				_, _ = io.Copy(io.Discard, response.Body)
				response.Body.Close()
			}
		})
	}
}

// processorTime is what the process has used. Unlike the clock, it holds on a busy machine.
func processorTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // fails only for another first argument
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
