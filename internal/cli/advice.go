package cli

import (
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"proxfit/internal/fault"
	"proxfit/internal/format"
)

func fits(args []string) bool { return slices.Contains([]string{"train", "path", "cv"}, args[0]) }

// withCommand turns the flags that a refusal ends with into the whole command.
func withCommand(message string, args []string) string {
	at := strings.LastIndex(message, format.Remedy)
	if at < 0 {
		return message
	} else if !fits(args) { // no other command has those flags
		return message[:at]
	}
	remedy := strings.Fields(message[at+len(format.Remedy):])
	end := slices.Index(append(slices.Clone(args), "--"), "--") // no flag may follow this
	flags := slices.Clone(args[:end])
	if slices.Contains(remedy, "--missing") {
		flags = withoutDropping(flags)
	}
	remedy = slices.DeleteFunc(remedy, func(word string) bool { return word == "--prepare" && slices.Contains(flags, word) })
	words := slices.Concat([]string{os.Args[0]}, flags, remedy, args[end:])
	for k, word := range words {
		words[k] = shellWord(word)
	}
	return message[:at] + "\nThis command deals with all of it, and lists what it does:\n  " + strings.Join(words, " ")
}

func withoutDropping(flags []string) (kept []string) {
	for k := 0; k < len(flags); k++ {
		switch name, _, _ := strings.Cut(flags[k], "="); {
		case flags[k] == "--missing":
			k++
		case name != "--missing" && name != "--drop-missing":
			kept = append(kept, flags[k])
		}
	}
	return kept
}

var plainWord = regexp.MustCompile(`^[\w@%+:,./-][\w@%+=:,./-]*$`)

func shellWord(word string) string {
	if plainWord.MatchString(word) {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}

var unknownFlag = regexp.MustCompile(`^unknown flag (--?(?:alpha|lambda|[cC]))(?:$|,)`)

// otherProgramsFlag answers a setting of scikit-learn, glmnet or LIBLINEAR with the flags that say the same. It is nil
// for any other fault.
func otherProgramsFlag(args []string, refusal error) error {
	found := unknownFlag.FindStringSubmatch(refusal.Error())
	if found == nil || !fits(args) {
		return nil
	}
	flag, x := found[1], "X"
	if k := slices.IndexFunc(args, func(arg string) bool { return strings.HasPrefix(arg, flag) }); k >= 0 {
		value := strings.TrimPrefix(args[k][len(flag):], "=")
		if value == "" && k+1 < len(args) {
			value = args[k+1]
		}
		if _, err := strconv.ParseFloat(value, 64); err == nil {
			x = value
		}
	}
	switch strings.TrimLeft(flag, "-") {
	case "alpha":
		return fault.Inputf("there is no %s: for the alpha of scikit-learn's Lasso pass --l1 %s, and for glmnet's alpha, the mixing ratio, --l1-ratio %[2]s", flag, x)
	case "lambda":
		return fault.Inputf("there is no %s: for glmnet's lambda pass --l1 %s, with --standardize since glmnet standardises; for ridge, --l2 %[2]s", flag, x)
	}
	return fault.Inputf("there is no %s: for the C of LIBLINEAR and scikit-learn, with n rows, pass the value of 1/(n*%s) as --l1, or for ridge as --l2", flag, x)
}
