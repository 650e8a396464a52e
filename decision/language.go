package decision

// maxLanguage is the length of the longest language tag in use. Which languages exist
// is not checked here, or a gateway would refuse one that a newer server has.
const maxLanguage = 35

// Language returns the language that a person chose, or else the site's. It is the
// site's for an unknown person, and empty if neither has one.
func (e *Engine) Language(id PersonID) string {
	if person, _ := e.Person(id); person.Language != "" {
		return person.Language
	}
	return e.site.Language
}
