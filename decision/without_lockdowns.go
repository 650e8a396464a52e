package decision

// WithoutLockdowns returns the policy as it will be once every lockdown is
// lifted. That is the engine itself if there is none.
func (e *Engine) WithoutLockdowns() *Engine {
	var change Change
	for lockdown := range e.Lockdowns() {
		if lockdown.Active {
			change.Delete = append(change.Delete, NumberRef(KindLockdown, lockdown.DoorGroup))
		}
	}
	if change.Len() > 0 {
		e, _ = e.Apply(change) // Nothing refers to a lockdown, so this cannot fail.
	}
	return e
}
