package tables

import (
	"testing"

	"github.com/keyward-project/keyward/internal/testenv/release"
)

func TestReleasedTablesAndColumnsStay(t *testing.T) {
	t.Parallel()
	var columns []string
	for _, table := range allTables() {
		for _, name := range table.names {
			for _, heading := range table.headings {
				for _, column := range heading.names {
					columns = append(columns, name+"."+column)
				}
			}
		}
	}
	release.KeepsRecorded(t, "columns", columns)
}
