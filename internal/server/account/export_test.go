package account

// Cheapen makes hashing quick, for the tests that are about something else.
func (a *Accounts) Cheapen() { a.cost = cost{kibibytes: 8, passes: 1, lanes: 1} }

// Settle waits for a write that [Accounts.recordUse] has left running.
func (a *Accounts) Settle() {
	a.noting <- struct{}{}
	<-a.noting
}
