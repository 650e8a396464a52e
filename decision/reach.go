package decision

import "math/bits"

// Most of a person's groups say nothing about a given door. To pass them over
// without a search, the positions of a tree are cut into at most 256 zones, and
// each group knows which zones its rules touch.

// reach holds the zones that a group's rules touch, and those that its
// ancestors' rules do.
type reach struct{ own, inherited zones }

func (r *reach) has(zone uint8) bool { return r.own.has(zone) || r.inherited.has(zone) }

type zones [4]uint64

func (z *zones) has(zone uint8) bool { return z[zone/64]&(1<<(zone%64)) != 0 }

// zoneShift is how many low bits of a position make no difference to its zone.
type zoneShift uint8

func zoneShiftFor(groups int) zoneShift { return zoneShift(bits.Len(uint(groups) >> 8)) }

func (g zoneShift) zone(position int32) uint8 { return uint8(position >> g) }

func (c *catalogue) compileReach() {
	c.zoneShift = [2]zoneShift{doorSide: zoneShiftFor(c.doorTree.size), keySide: zoneShiftFor(c.keyTree.size)}
	for _, group := range c.groupTree.parentsFirst() {
		for s, zoneShift := range c.zoneShift {
			r := &group.reach[s]
			for _, rule := range group.rules[s] {
				for zone := int(zoneShift.zone(rule.first)); zone <= int(zoneShift.zone(rule.end-1)); zone++ {
					r.own[zone/64] |= 1 << (zone % 64)
				}
			}
			if group.parent == nil {
				continue
			}
			for i := range r.inherited {
				r.inherited[i] = group.parent.reach[s].own[i] | group.parent.reach[s].inherited[i]
			}
		}
	}
}
