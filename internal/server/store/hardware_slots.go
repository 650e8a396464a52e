package store

import "context"

// SlotsElsewhere returns, by a cabinet's id, the most slots that any other gateway in
// service has reported of it.
func (s *Store) SlotsElsewhere(ctx context.Context, gateway string) (map[string]int, error) {
	gateways, err := s.Gateways(ctx)
	if err != nil {
		return nil, err
	}
	slots := map[string]int{}
	for _, g := range gateways {
		if g.Name == gateway || !g.Active() {
			continue
		}
		for _, c := range g.Status.Cabinets {
			slots[c.Name] = max(slots[c.Name], len(c.Slots))
		}
	}
	return slots, nil
}
