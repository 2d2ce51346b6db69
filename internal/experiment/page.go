package experiment

import (
	"bufio"
	"os"
	"strings"

	"proxfit/internal/fault"
	"proxfit/internal/safefile"
)

const closingMark = "<!-- /bench -->\n"

// UpdatePage replaces what stands between the two marks of a name in a Markdown page.
func UpdatePage(path, name, text string) error {
	before, after, err := aroundMarks(path, name)
	if err != nil {
		return err
	}
	return safefile.Write(path, func(w *bufio.Writer) error {
		_, err := w.WriteString(before + text + after)
		return err
	})
}

// CheckPage refuses a page that UpdatePage would.
func CheckPage(path, name string) error {
	_, _, err := aroundMarks(path, name)
	return err
}

func aroundMarks(path, name string) (before, after string, err error) {
	page, err := os.ReadFile(path)
	if err != nil {
		return "", "", fault.Inputf("%w", err)
	}
	opening := "<!-- bench:" + name + " -->\n"
	before, rest, _ := strings.Cut(string(page), opening)
	_, after, found := strings.Cut(rest, closingMark)
	if !found {
		return "", "", fault.Inputf("%s has no place marked %s … %s", path, strings.TrimSpace(opening), strings.TrimSpace(closingMark))
	}
	return before + opening, closingMark + after, nil
}
