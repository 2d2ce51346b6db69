package job

import (
	"reflect"
	"regexp"
	"slices"
	"strings"

	"proxfit/glm"
	"proxfit/internal/fault"
	"proxfit/internal/optim"
	"proxfit/internal/solver"
)

var (
	quotedField = regexp.MustCompile("`[A-Z][A-Za-z0-9]*`")
	wordStart   = regexp.MustCompile(`\B[A-Z]`)
)

// flagFor returns the flag that sets a field of glm's arguments or a setting: --as-published for AsPublished.
func flagFor(field string) string {
	return "--" + strings.ToLower(wordStart.ReplaceAllString(field, "-$0"))
}

// inFlags rewrites glm's text for the command line. Any other quoted word is the user's, and stays.
func inFlags(text string) string {
	type arguments struct {
		glm.Objective
		glm.Options
		glm.Folding
		Count, MinFrac, EarlyStop struct{}
	}
	return quotedField.ReplaceAllStringFunc(text, func(quoted string) string {
		name := strings.Trim(quoted, "`")
		_, isField := reflect.TypeFor[arguments]().FieldByName(name)
		switch {
		case name == "Fit":
			return "proxfit train"
		case name == "KeepRows":
			return "--shares"
		case isField || slices.ContainsFunc(solver.Methods, func(m optim.Method) bool { return slices.Contains(m.Settings, name) }):
			return flagFor(name)
		}
		return quoted
	})
}

func withFlags(tell func(string)) func(string) {
	if tell == nil {
		return nil
	}
	return func(text string) { tell(inFlags(text)) }
}

func errorWithFlags(err error) error {
	if fault.ExitCode(err) != fault.BadInput {
		return err
	}
	return fault.Inputf("%s", inFlags(err.Error()))
}
