package cli

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/dustin/go-humanize"

	"proxfit/internal/fault"
	"proxfit/internal/model"
)

type inspectCmd struct {
	Model string `arg:"" name:"MODEL" help:"A proxfit or LIBLINEAR model, or a folder of proxfit's."`
	Top   *int   `placeholder:"N" help:"List only the N largest weights of each class; 0 lists all (default: 50, or all with --json)."`
	JSON  bool   `help:"Print one JSON object."`
}

func (*inspectCmd) Help() string {
	return `Weights are in the data's own units, so their sizes compare only between features of like scale.

Examples:

	proxfit inspect model.json
	proxfit inspect models
	proxfit inspect model.json --top 10 --json`
}

type inspection struct {
	model.Header
	Vectors []inspectedVector `json:"vectors"`
}

type inspectedVector struct {
	Class     string             `json:"class,omitempty"`
	Intercept float64            `json:"intercept"`
	NonZeros  int                `json:"nonzeros"`
	Features  []inspectedFeature `json:"features"`
}

type inspectedFeature struct {
	Index  int32   `json:"index"` // from 0, as in the model file
	Name   string  `json:"name"`
	Weight float64 `json:"weight"`
}

func (cmd *inspectCmd) Run(env *environment) error {
	top := 50
	switch {
	case cmd.Top != nil && *cmd.Top < 0:
		return fault.Inputf("--top must not be negative")
	case cmd.Top != nil:
		top = cmp.Or(*cmd.Top, math.MaxInt)
	case cmd.JSON:
		top = math.MaxInt
	}
	if info, err := os.Stat(cmd.Model); err == nil && info.IsDir() {
		return cmd.listFolder(env)
	}
	m, err := model.Read(cmd.Model)
	if err != nil {
		return err
	}
	result := inspection{Header: m.Header}
	for k := range m.Vectors {
		result.Vectors = append(result.Vectors, inspectVector(m, k, top))
	}
	if cmd.JSON {
		return printJSON(env.Stdout, result)
	}
	w := bufio.NewWriter(env.Stdout)
	printSettings(w, m)
	for _, v := range result.Vectors {
		v.print(w, m)
	}
	return w.Flush()
}

func inspectVector(m *model.Model, k, top int) inspectedVector {
	largest, count := []inspectedFeature{}, 0
	trim := func() {
		slices.SortFunc(largest, func(a, b inspectedFeature) int {
			return cmp.Or(cmp.Compare(math.Abs(b.Weight), math.Abs(a.Weight)), cmp.Compare(a.Index, b.Index))
		})
		largest = largest[:min(top, len(largest))]
	}
	for j, weight := range m.Vectors[k].Weights {
		largest, count = append(largest, inspectedFeature{Index: j, Weight: weight}), count+1
		if len(largest)/2 > top { // there may be millions
			trim()
		}
	}
	trim()
	for i := range largest {
		largest[i].Name = m.Schema.Name(int(largest[i].Index))
	}
	return inspectedVector{m.VectorClass(k), m.Vectors[k].Intercept, count, largest}
}

func printSettings(w io.Writer, m *model.Model) {
	line := func(name, value string) {
		if value != "" {
			fmt.Fprintf(w, "%-10s %s\n", name, printable(value))
		}
	}
	when := func(applies bool, text string) string {
		if applies {
			return text
		}
		return ""
	}
	line("loss", m.Loss+when(m.HuberDelta > 0, fmt.Sprintf(", delta = %g", m.HuberDelta))+when(m.TweediePower > 0, fmt.Sprintf(", power = %g", m.TweediePower)))
	line("offset", strings.TrimPrefix(when(m.Schema.OffsetFile, " + a file's")+when(m.Schema.Offset != "", " + "+m.Schema.Offset)+
		when(m.Schema.Exposure != "", " + log "+m.Schema.Exposure), " + "))
	line("penalty", when(m.Penalty != "", fmt.Sprintf("%s, l1 = %.6g, l2 = %.6g", m.Penalty, m.L1, m.L2))+
		when(m.Standardized, ", on standardised features"))
	line("made by", m.Algorithm+when(m.Rows > 0, ", from "+humanize.Comma(m.Rows)+" rows"))
	line("status", m.Status+when(m.Incomplete, ", and incomplete: it lacks the weights of ranks that had stopped"))
	if s := m.Selection; s != nil {
		line("l1 choice", fmt.Sprintf("%sby cross-validation, with %d of %d folds done", when(!s.Finished, "unfinished: "), s.FoldsDone, s.Folds))
	}
	line("objective", when(m.Status != "" && !m.Incomplete, fmt.Sprintf("%.10g", m.Objective)))
	if m.Gap != nil {
		line("gap", fmt.Sprintf("%.2g", *m.Gap))
	}
	line("target", m.Schema.Target)
	line("classes", classList(m, 0))
	for _, step := range m.Schema.Prepared {
		line("prepared", step)
	}
}

func (v inspectedVector) print(w io.Writer, m *model.Model) {
	fmt.Fprintf(w, "\n%s of %s features", humanize.Comma(int64(v.NonZeros)), humanize.Comma(int64(m.Schema.Features)))
	if m.Classes != nil {
		fmt.Fprintf(w, "; positive weights favour %s", printable(v.Class))
	}
	fmt.Fprintf(w, "\n%14s  %s\n", "weight", "feature")
	if m.Intercept || v.Intercept != 0 {
		fmt.Fprintf(w, "%14.6g  (intercept)\n", v.Intercept)
	}
	for _, f := range v.Features {
		fmt.Fprintf(w, "%14.6g  %s\n", f.Weight, printable(f.Name))
	}
	if rest := v.NonZeros - len(v.Features); rest > 0 {
		fmt.Fprintf(w, "%14s  and %s more; --top 0 lists all\n", "", humanize.Comma(int64(rest)))
	}
}

// classList names the model's classes from the given one on.
func classList(m *model.Model, from int) string {
	var names []string
	for k := from; k < len(m.Classes); k++ {
		names = append(names, printable(m.ClassName(k)))
	}
	return strings.Join(names, ", ")
}

// printable quotes text that would otherwise break a line or command the terminal.
func printable(text string) string {
	if strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsGraphic(r) }) {
		return strconv.QuoteToGraphic(text)
	}
	return text
}
