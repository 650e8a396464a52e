package tables

import (
	"io/fs"
	"path"
	"slices"

	"github.com/keyward-project/keyward/internal/yamlfile"
)

func isOneRoster(files []string) bool {
	return slices.Contains(files, "users.csv") && slices.Contains(files, "manifest.csv") && slices.Contains(files, "orgs.csv")
}

func isGuardian(role string) bool { return wordList(" guardian parent relative ").has(normal(role)) }

// readOneRoster reads the people of a whole OneRoster export.
func (r *reading) readOneRoster(folder fs.FS, name string, files []string) (Result, error) {
	open := func(file string) (sheet, error) {
		raw, err := readFile(folder, file)
		if err != nil {
			return sheet{}, &yamlfile.Error{File: path.Join(name, file), Err: err}
		}
		text, err := ToUTF8(raw, path.Join(name, file), r.options.Encoding)
		return r.csvSheet(text, path.Join(name, file), peopleTable(true)), err
	}
	users, err := open("users.csv")
	if err != nil {
		return Result{}, err
	}
	if slices.Contains(files, "roles.csv") {
		roles, err := open("roles.csv")
		if err != nil {
			return Result{}, err
		}
		guardians, err := onlyGuardians(roles)
		if err != nil {
			return Result{}, err
		}
		// The standard fixes the order of columns, and sourcedId is the first.
		users.skips = func(user row) bool { return guardians[user.cells[0]] }
	}
	if err := r.readSheet(users, peopleTable(true)); err != nil {
		return Result{}, err
	}
	r.notef("%s is an export of OneRoster, of which only the people are read", name)
	return r.result(name)
}

// onlyGuardians reads version 1.2's table of roles. It tells for each user's id
// whether they have no role but a parent's.
func onlyGuardians(roles sheet) (map[string]bool, error) {
	guardians, user, role := map[string]bool{}, -1, -1
	err := roles.rows(func(r row) bool {
		if user < 0 || role < 0 {
			user, role = slices.Index(r.cells, "userSourcedId"), slices.Index(r.cells, "role")
		} else if max(user, role) < len(r.cells) {
			soFar, seen := guardians[r.cells[user]]
			guardians[r.cells[user]] = isGuardian(r.cells[role]) && (soFar || !seen)
		}
		return true
	})
	return guardians, err
}
