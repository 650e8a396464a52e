package transfer

import "github.com/keyward-project/keyward/decision"

// keepNewlyDisabled keeps the source from enabling someone who was disabled
// after the import began, which it cannot have known.
func (m *merger) keepNewlyDisabled() {
	began := m.options.Began
	if began == nil || began == m.before {
		return
	}
	for _, d := range m.people().order {
		person := d.record.(*decision.Person)
		if stored, _ := m.before.Person(person.ID); person.Disabled || !stored.Disabled {
			continue
		}
		if earlier, _ := began.Person(person.ID); !earlier.Disabled {
			person.Disabled = true
			m.plan.Notes = append(m.plan.Notes, m.options.Locale.T("%q was disabled during this import, and stays so", person.Name))
		}
	}
}
