package cli

import (
	"fmt"
	"slices"
	"strings"

	"github.com/alecthomas/kong"

	"proxfit/internal/report"
)

var fullHelp = kong.HelpOptions{Compact: true, WrapUpperBound: 110, ValueFormatter: kong.DefaultHelpValueFormatter}

type helpAllFlag bool

// BeforeReset is kong's hook for a flag that answers before any argument is missed.
func (helpAllFlag) BeforeReset(ctx *kong.Context) error {
	if err := kong.DefaultHelpPrinter(fullHelp, ctx); err != nil {
		return err
	}
	ctx.Exit(0)
	return nil
}

// briefFlags returns the flags of a command that have the tag brief.
func briefFlags(node *kong.Node) (flags []*kong.Flag) {
	for _, flag := range node.Flags {
		if flag.Tag.Has("brief") {
			flags = append(flags, flag)
		}
	}
	return flags
}

// printHelp fits a command that has brief flags on a screen of 24 lines and 80 columns.
func printHelp(options kong.HelpOptions, ctx *kong.Context) error {
	node := ctx.Selected()
	if node == nil || briefFlags(node) == nil {
		return kong.DefaultHelpPrinter(options, ctx)
	}
	table := report.Table{Words: 2}
	for _, flag := range briefFlags(node) {
		name := "  --" + flag.Name
		if flag.Short != 0 {
			name = fmt.Sprintf("  -%c, --%s", flag.Short, flag.Name)
		}
		if !flag.IsBool() {
			name += " " + strings.TrimSuffix(flag.PlaceHolder, "|NUMBER")
		}
		table.Add(name, flag.Tag.Get("brief"))
	}
	const width, mostExamples = 80, 2
	examples := slices.DeleteFunc(strings.Split(node.Detail, "\n"), func(line string) bool { return !strings.HasPrefix(line, "\tproxfit ") || len(line) >= width })
	_, err := fmt.Fprintf(ctx.Stdout, "Usage: %s DATA ... [flags]\n%s\n\n%s\n\n%s\n--help-all lists the other %d flags, and the algorithms.\n",
		node.FullPath(), node.Help, strings.ReplaceAll(strings.Join(examples[:min(mostExamples, len(examples))], "\n"), "\t", "  "), table,
		len(slices.Concat(node.AllFlags(true)...))-len(table.Rows))
	return err
}
