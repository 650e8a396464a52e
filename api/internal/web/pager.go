package web

import (
	"strconv"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/admin"
)

const pageSize = 50

// pager leads to the neighbouring pages of a list. A link is empty if there is none.
type pager struct{ Summary, Previous, Next string }

// window returns the part of a list that the query's "page" asks for.
func (c *call) window() admin.Window {
	n := min(max(number[int](c, "page"), 1), decision.MaxRecords)
	return admin.Window{Offset: (n - 1) * pageSize, Limit: pageSize}
}

// pager is for a list of total records, read through [call.window].
func (c *call) pager(total int) pager {
	offset := c.window().Offset
	n, last := offset/pageSize+1, (total+pageSize-1)/pageSize
	var p pager
	if offset < total {
		p.Summary = c.T("%s to %s of %s", c.Number(offset+1), c.Number(min(offset+pageSize, total)), c.Number(total))
	}
	if n > 1 {
		p.Previous = c.urlWith("page", strconv.Itoa(max(min(n-1, last), 1)))
	}
	if n < last {
		p.Next = c.urlWith("page", strconv.Itoa(n+1))
	}
	return p
}

// pageOf pages a list that was read whole.
func pageOf[T any](c *call, list []T) ([]T, pager) {
	w := c.window()
	return list[min(w.Offset, len(list)):min(w.Offset+w.Limit, len(list))], c.pager(len(list))
}

// urlWith returns the request's address with one parameter set or, if value is empty, removed.
func (c *call) urlWith(name, value string) string {
	u := *c.r.URL
	query := u.Query()
	if query.Del(name); value != "" {
		query.Set(name, value)
	}
	u.RawQuery = query.Encode()
	return u.RequestURI()
}
