package directory

import (
	"cmp"
	"crypto/tls"
	"fmt"
	"net"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	ber "github.com/go-asn1-ber/asn1-ber"
	"github.com/go-ldap/ldap/v3"

	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

// fakeWindows does what Windows does and neither slapd nor Samba: it limits pages
// to 1,000 entries and lists to 1,500 values, and takes an empty password.
type fakeWindows struct {
	people, groups []*ldap.Entry
	// referral is sent with each search.
	referral string
	// hangUpAt ends the connection before the person with this index, unless it is zero.
	hangUpAt int
	// losesRanges answers a request for more members with none.
	losesRanges bool

	binds atomic.Int32
	// serverName is the last that a client asked for.
	serverName atomic.Pointer[string]
}

func (w *fakeWindows) start(t *testing.T) *config.Directory {
	certificate := testenv.NewCertificate(t)
	pair := must.Get(tls.LoadX509KeyPair(certificate.CertFile, certificate.KeyFile))
	listener := must.Get(tls.Listen("tcp", "127.0.0.1:0", &tls.Config{GetCertificate: func(hello *tls.ClientHelloInfo) (*tls.Certificate, error) {
		w.serverName.Store(&hello.ServerName)
		return &pair, nil
	}}))
	var serving sync.WaitGroup
	serving.Go(func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			serving.Go(func() { w.serve(conn) })
		}
	})
	t.Cleanup(func() {
		listener.Close()
		serving.Wait()
	})
	const base = "DC=kw,DC=test"
	return &config.Directory{
		Name: "staff", Kind: config.ActiveDirectory, URL: "ldaps://" + listener.Addr().String(), CAFile: certificate.CertFile,
		BindDN: "reader@kw.test", Base: base, PeopleBase: base, GroupBase: base,
	}
}

func (w *fakeWindows) serve(conn net.Conn) {
	defer conn.Close()
	for {
		request, err := ber.ReadPacket(conn)
		if err != nil {
			return
		}
		send := func(parts ...*ber.Packet) {
			_, _ = conn.Write(sequence(ber.ClassUniversal, ber.TagSequence, append(request.Children[:1:1], parts...)...).Bytes())
		}
		switch request.Children[1].Tag {
		case ldap.ApplicationBindRequest:
			w.binds.Add(1)
			send(result(ldap.ApplicationBindResponse, ldap.LDAPResultSuccess))
		case ldap.ApplicationSearchRequest:
			if !w.search(request, send) {
				return
			}
		default: // an unbind needs no answer
		}
	}
}

func (w *fakeWindows) search(request *ber.Packet, send func(...*ber.Packet)) (stayConnected bool) {
	fields := request.Children[1].Children
	base, filter := fields[0].Data.String(), must.Get(ldap.DecompileFilter(fields[6]))
	var attributes []string
	for _, a := range fields[7].Children {
		attributes = append(attributes, a.Data.String())
	}
	found := slices.DeleteFunc(slices.Concat(w.people, w.groups), func(e *ldap.Entry) bool {
		class := e.GetAttributeValue("objectClass")
		return e.DN != base && (!strings.Contains(filter, "(objectClass="+class+")") ||
			strings.Contains(filter, "(objectCategory=person)") && e.GetAttributeValue("objectCategory") != "person")
	})
	paging, from := new(ldap.ControlPaging), 0
	if len(request.Children) > 2 {
		paging, _ = must.Get(ldap.DecodeControl(request.Children[2].Children[0])).(*ldap.ControlPaging)
		from, _ = strconv.Atoi(string(paging.Cookie))
	} else if len(found) > 1000 {
		send(result(ldap.ApplicationSearchResultDone, ldap.LDAPResultSizeLimitExceeded))
		return true
	}
	to := min(len(found), from+min(cmp.Or(int(paging.PagingSize), 1000), 1000))
	for i := from; i < to; i++ {
		if i > 0 && i == w.hangUpAt {
			return false
		}
		send(w.encode(found[i], attributes))
	}
	if w.referral != "" {
		send(sequence(ber.ClassApplication, ldap.ApplicationSearchResultReference, octets(w.referral)))
	}
	if paging.Cookie = nil; to < len(found) {
		paging.Cookie = []byte(strconv.Itoa(to))
	}
	send(result(ldap.ApplicationSearchResultDone, ldap.LDAPResultSuccess), sequence(ber.ClassContext, 0, paging.Encode()))
	return true
}

func (w *fakeWindows) encode(e *ldap.Entry, wanted []string) *ber.Packet {
	var attributes []*ber.Packet
	for _, name := range wanted {
		name, span, ranged := strings.Cut(name, ";range=")
		from, _ := strconv.Atoi(strings.TrimSuffix(span, "-*"))
		values := e.GetAttributeValues(name)[from:]
		switch {
		case len(values) == 0, ranged && w.losesRanges:
			continue
		case len(values) > 1500:
			name, values = fmt.Sprintf("%s;range=%d-%d", name, from, from+1499), values[:1500]
		case ranged:
			name = fmt.Sprintf("%s;range=%d-*", name, from)
		}
		set := sequence(ber.ClassUniversal, ber.TagSet)
		for _, value := range values {
			set.AppendChild(octets(value))
		}
		attributes = append(attributes, sequence(ber.ClassUniversal, ber.TagSequence, octets(name), set))
	}
	return sequence(ber.ClassApplication, ldap.ApplicationSearchResultEntry, octets(e.DN), sequence(ber.ClassUniversal, ber.TagSequence, attributes...))
}

func sequence(class ber.Class, tag ber.Tag, children ...*ber.Packet) *ber.Packet {
	p := ber.Encode(class, ber.TypeConstructed, tag, nil, "")
	for _, child := range children {
		p.AppendChild(child)
	}
	return p
}

func octets(text string) *ber.Packet {
	return ber.NewString(ber.ClassUniversal, ber.TypePrimitive, ber.TagOctetString, text, "")
}

func result(tag ber.Tag, code int) *ber.Packet {
	return sequence(ber.ClassApplication, tag, ber.NewInteger(ber.ClassUniversal, ber.TypePrimitive, ber.TagEnumerated, code, ""), octets(""), octets(""))
}
