package web

import "github.com/keyward-project/keyward/internal/locale"

// treeWords are how the pages speak of one tree. Each is whole, because a noun
// changes the words around it in many languages.
type treeWords struct {
	Noun, Groups, Add, Lead, NoGroups, NoRule               locale.Phrase
	Members, All, NoMembers, Search, SearchAll, SearchThese locale.Phrase
	deleteQuestion                                          string
}

var (
	peopleWords = &treeWords{
		Noun: locale.T("group"), Groups: locale.T("Groups"), Add: locale.T("Add a group"), deleteQuestion: locale.Mark("Delete the group %s?"),
		Lead:     locale.T("A rule for a group also reaches the groups below it."),
		NoGroups: locale.T("No groups yet. Rules name groups, so add one."), NoRule: locale.T("No rule names this group, or one above it."),
		Members: locale.T("People"), All: locale.T("All people"), NoMembers: locale.T("No people here yet"),
		Search: locale.T("Search people"), SearchAll: locale.T("Search all people"), SearchThese: locale.T("Search these people"),
	}
	doorWords = &treeWords{
		Noun: locale.T("door group"), Groups: locale.T("Door groups"), Add: locale.T("Add a door group"), deleteQuestion: locale.Mark("Delete the door group %s?"),
		Lead:     locale.T("A rule for a door group also reaches the groups below it."),
		NoGroups: locale.T("No door groups yet. Rules name groups, so add one."), NoRule: locale.T("No rule names this door group, or one above it."),
		Members: locale.T("Doors"), All: locale.T("All doors"), NoMembers: locale.T("No doors here yet"),
		Search: locale.T("Search doors"), SearchAll: locale.T("Search all doors"), SearchThese: locale.T("Search these doors"),
	}
	keyWords = &treeWords{
		Noun: locale.T("key group"), Groups: locale.T("Key groups"), Add: locale.T("Add a key group"), deleteQuestion: locale.Mark("Delete the key group %s?"),
		Lead:     locale.T("A rule for a key group also reaches the groups below it."),
		NoGroups: locale.T("No key groups yet. Rules name groups, so add one."), NoRule: locale.T("No rule names this key group, or one above it."),
		Members: locale.T("Keys"), All: locale.T("All keys"), NoMembers: locale.T("No keys here yet"),
		Search: locale.T("Search keys"), SearchAll: locale.T("Search all keys"), SearchThese: locale.T("Search these keys"),
	}
)
