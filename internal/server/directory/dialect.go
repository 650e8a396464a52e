package directory

import (
	"encoding/binary"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	ber "github.com/go-asn1-ber/asn1-ber"
	"github.com/go-ldap/ldap/v3"

	"github.com/keyward-project/keyward/internal/config"
)

// dialect is what differs between the kinds of directory.
type dialect struct {
	// people and groups are filters.
	people, groups string
	// id is the attribute that survives a move and a rename.
	id string
	// personAttributes and groupAttributes are what the functions below read.
	personAttributes, groupAttributes []string
	// status also names the attribute, if there is one, that it needs and cannot read.
	status func(person *ldap.Entry) (_ status, unreadable string)
	// primaryGroup returns the groupKey of the group that has a person without listing them.
	primaryGroup, groupKey func(*ldap.Entry) string
}

// status says whether and when an account may be used. A zero time is no limit.
type status struct {
	disabled    bool
	from, until time.Time
}

func dialectOf(kind string) dialect {
	if kind == config.ActiveDirectory {
		return dialect{
			// Computers are of the class user too. Administrator, Guest and krbtgt are system objects.
			people: "(&(objectCategory=person)(objectClass=user)(!(isCriticalSystemObject=TRUE)))",
			groups: "(objectClass=group)", id: "objectGUID",
			personAttributes: []string{"userAccountControl", "accountExpires", "primaryGroupID", "objectSid"},
			groupAttributes:  []string{"objectSid", "isCriticalSystemObject"},
			status:           windowsStatus, primaryGroup: windowsPrimaryGroup,
			groupKey: func(e *ldap.Entry) string { return e.GetEqualFoldAttributeValue("objectSid") },
		}
	}
	gid := func(e *ldap.Entry) string { return e.GetEqualFoldAttributeValue("gidNumber") }
	return dialect{
		people: "(|(objectClass=inetOrgPerson)(objectClass=posixAccount))",
		groups: "(|(objectClass=groupOfNames)(objectClass=groupOfUniqueNames)(objectClass=posixGroup))", id: "entryUUID",
		personAttributes: []string{"pwdAccountLockedTime", "pwdStartTime", "pwdEndTime", "shadowExpire", "nsAccountLock", "suspended", "gidNumber"},
		groupAttributes:  []string{"gidNumber"},
		status:           unixStatus, primaryGroup: gid, groupKey: gid,
	}
}

// idOf returns an entry's id as the directory's own tools show it.
func idOf(e *ldap.Entry, attribute string) string {
	raw := e.GetEqualFoldRawAttributeValue(attribute)
	if !strings.EqualFold(attribute, "objectGUID") {
		return strings.TrimSpace(string(raw))
	}
	if len(raw) != 16 {
		return ""
	}
	little := binary.LittleEndian
	return fmt.Sprintf("%08x-%04x-%04x-%x-%x", little.Uint32(raw), little.Uint16(raw[4:]), little.Uint16(raw[6:]), raw[8:10], raw[10:])
}

// windowsStatus ignores a lockout, which anyone can cause by guessing passwords.
func windowsStatus(e *ldap.Entry) (_ status, unreadable string) {
	const (
		accountDisabled = 2
		ticksPerSecond  = 10_000_000
		secondsTo1970   = 11_644_473_600 // from 1601
	)
	flags, err := strconv.ParseInt(e.GetEqualFoldAttributeValue("userAccountControl"), 10, 64)
	if err != nil {
		return status{}, "userAccountControl"
	}
	s := status{disabled: flags&accountDisabled != 0}
	ticks, err := strconv.ParseInt(e.GetEqualFoldAttributeValue("accountExpires"), 10, 64)
	if err != nil {
		return s, "accountExpires"
	}
	if ticks > 0 && ticks != math.MaxInt64 {
		s.until = time.Unix(ticks/ticksPerSecond-secondsTo1970, 0)
	}
	return s, ""
}

// windowsPrimaryGroup puts the group's number in place of the person's, which ends their SID.
func windowsPrimaryGroup(e *ldap.Entry) string {
	sid := e.GetEqualFoldAttributeValue("objectSid")
	number, err := strconv.ParseUint(e.GetEqualFoldAttributeValue("primaryGroupID"), 10, 32)
	if err != nil || len(sid) < 4 {
		return ""
	}
	return string(binary.LittleEndian.AppendUint32([]byte(sid[:len(sid)-4]), uint32(number)))
}

// isSystemGroup reports whether Windows made a group for itself, unless it is Domain Users.
func isSystemGroup(e *ldap.Entry) bool {
	const domainUsers = "\x01\x02\x00\x00" // 513, as it ends a SID
	return isTrue(e, "isCriticalSystemObject") && !strings.HasSuffix(e.GetEqualFoldAttributeValue("objectSid"), domainUsers)
}

func unixStatus(e *ldap.Entry) (s status, unreadable string) {
	// Any other time is a lockout after wrong passwords.
	const lockedForGood = "000001010000Z"
	s.disabled = e.GetEqualFoldAttributeValue("pwdAccountLockedTime") == lockedForGood || isTrue(e, "nsAccountLock") || isTrue(e, "suspended")
	var err error
	if s.from, err = timeOf(e, "pwdStartTime"); err != nil {
		return s, "pwdStartTime"
	}
	if s.until, err = timeOf(e, "pwdEndTime"); err != nil {
		return s, "pwdEndTime"
	}
	if text := e.GetEqualFoldAttributeValue("shadowExpire"); text != "" {
		days, err := strconv.ParseInt(text, 10, 32)
		if err != nil {
			return s, "shadowExpire"
		}
		if end := time.Unix(days*24*60*60, 0); days >= 0 && (s.until.IsZero() || end.Before(s.until)) {
			s.until = end
		}
	}
	return s, ""
}

func timeOf(e *ldap.Entry, attribute string) (time.Time, error) {
	raw := e.GetEqualFoldRawAttributeValue(attribute)
	if len(raw) == 0 {
		return time.Time{}, nil
	}
	return ber.ParseGeneralizedTime(raw)
}

func isTrue(e *ldap.Entry, attribute string) bool {
	return strings.EqualFold(e.GetEqualFoldAttributeValue(attribute), "true")
}
