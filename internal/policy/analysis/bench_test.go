package analysis_test

import (
	"fmt"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/analysis"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

// BenchmarkLargeSite is for profiling. The module in bench/ asks the same through the API.
func BenchmarkLargeSite(b *testing.B) {
	for _, groups := range []int{150, 1500} {
		b.Run(fmt.Sprint(groups, " groups"), func(b *testing.B) {
			e := campus(100_000, 10_000, groups)
			preview := func(rule decision.Rule) func(*testing.B) {
				return func(b *testing.B) {
					for b.Loop() {
						allImpacts(b, e, withRule(e, rule))
					}
				}
			}
			b.Run("person", preview(decision.Rule{Person: 1}))
			b.Run("group", preview(decision.Rule{Group: 1}))
			b.Run("lint", func(b *testing.B) {
				for b.Loop() {
					must.Get(analysis.Lint(b.Context(), e, now()))
				}
			})
		})
	}
}
