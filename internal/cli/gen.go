package cli

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/dustin/go-humanize"

	"proxfit/internal/fault"
	"proxfit/internal/model"
	"proxfit/internal/optim"
	"proxfit/internal/safefile"
	"proxfit/internal/synth"
	"proxfit/kernels"
	"proxfit/mpi"
)

func init() {
	var names []string
	for _, kind := range synth.Kinds {
		names = append(names, kind.Name)
	}
	helpVars["kinds"] = strings.Join(names, ",")
}

type genCmd struct {
	Kind   string `arg:"" name:"KIND" enum:"${kinds}" help:"One of the kinds above."`
	Output string `short:"o" default:"-" placeholder:"PATH" help:"A file, or a folder for parts (default: standard output)."`
	Parts  int    `placeholder:"N" help:"Write N files into the folder (default: one for each rank)."`
	Truth  string `placeholder:"MODEL" help:"Also write the model that the labels were made from."`

	Labels         string `placeholder:"FILE" help:"For genes with -o NAME.npy, which is an int8 array: the file for its labels (default NAME.labels)."`
	PenaltyWeights string `placeholder:"FILE" help:"For mspg-groups, also write the paper's penalty for each group; they go with --l1 1/ROWS."`

	Rows        int      `group:"Data" placeholder:"N" help:"Number of rows."`
	Features    int      `group:"Data" placeholder:"N" help:"Number of features."`
	Support     int      `group:"Data" placeholder:"N" help:"Number of true features, or of true groups."`
	RowNonzeros int      `group:"Data" placeholder:"N" help:"Non-zeros in an average row."`
	Classes     int      `group:"Data" placeholder:"N" help:"Number of classes. Two are labelled -1 and 1; more, from 1."`
	Groups      int      `group:"Data" placeholder:"N" help:"Number of groups."`
	Noise       *float64 `group:"Data" placeholder:"X" help:"Standard deviation of the noise in the labels."`
	Seed        uint64   `group:"Data" default:"1" placeholder:"N" help:"Seed (default ${default})."`

	rankFlags
}

func (*genCmd) Help() string {
	var help strings.Builder
	help.WriteString("The same flags give the same bytes on any number of ranks and threads. The kinds, with the flags that each takes and their defaults:\n\n")
	for _, kind := range synth.Kinds {
		fmt.Fprintf(&help, "\t%s\n\t    %s\n\t    %s\n", kind.Name, kind.Summary, kind.Flags())
	}
	help.WriteString(`
Examples:

	proxfit gen classification --rows 5000 --classes 3 -o three.svm
	proxfit gen spy-lasso -o lasso.svm --truth truth.json
	proxfit gen genes -o genes.npy --labels trait.txt
	mpirun -n 8 proxfit gen mspg-lasso --rows 100000 --features 10000000 -o big/`)
	return help.String()
}

func (cmd *genCmd) Run(env *environment) error {
	const maxParts = 100_000 // their names sort up to here
	switch {
	case cmd.Parts < 0 || cmd.Parts > maxParts:
		return fault.Inputf("--parts must be from 1 to %d, not %d", maxParts, cmd.Parts)
	case cmd.Parts > 0 && cmd.Output == "-":
		return fault.Inputf("--parts needs a folder: add -o FOLDER")
	case cmd.Labels != "" && !cmd.array():
		return fault.Inputf("--labels is for genes with -o NAME.npy; LIBSVM text holds its own labels")
	case cmd.array() && (cmd.Parts > 0 || filepath.Clean(cmd.Labels) == filepath.Clean(cmd.Output)):
		return fault.Inputf("an array is one file, and its labels are another")
	case cmd.PenaltyWeights != "" && cmd.Kind != "mspg-groups":
		return fault.Inputf("--penalty-weights does not apply to %s data", cmd.Kind)
	}
	data, err := synth.New(synth.Spec{
		Kind: cmd.Kind, Rows: cmd.Rows, Features: cmd.Features, Support: cmd.Support, RowNonZeros: cmd.RowNonzeros,
		Classes: cmd.Classes, Groups: cmd.Groups, Noise: cmd.Noise, Seed: cmd.Seed,
	})
	if err != nil {
		return err
	}
	safefile.DiscardOnSignal()
	return cmd.run(env, func(c *mpi.Comm, t *kernels.Team) error {
		if err := c.OnRoot(func() error { return cmd.writeExtras(data) }); err != nil {
			return err
		}
		err := cmd.writeRows(c, t, data)
		if err == nil && c.Rank() == 0 && !safefile.IsStdout(cmd.Output) {
			env.notef("wrote %s rows of %s features to %s", humanize.Comma(int64(data.Rows)), humanize.Comma(int64(data.Features)), cmd.Output)
		}
		return err
	})
}

func (cmd *genCmd) array() bool { return cmd.Kind == "genes" && strings.HasSuffix(cmd.Output, ".npy") }

func (cmd *genCmd) writeRows(c *mpi.Comm, t *kernels.Team, data *synth.Dataset) error {
	if cmd.array() {
		labels := cmp.Or(cmd.Labels, strings.TrimSuffix(cmd.Output, ".npy")+".labels")
		return c.OnRoot(func() error { return data.WriteNumPy(t, cmd.Output, labels) })
	}
	info, err := os.Stat(cmd.Output)
	folder := err == nil && info.IsDir() || strings.HasSuffix(cmd.Output, "/") || cmd.Parts > 0
	if mpi.AllreduceOne(c, mpi.Max, optim.Indicator(folder)) == 0 { // not every node need have the folder yet
		return data.WriteFile(c, t, cmd.Output)
	}
	return data.WriteParts(c, t, cmd.Output, cmp.Or(cmd.Parts, c.Size()))
}

func (cmd *genCmd) writeExtras(data *synth.Dataset) error {
	if cmd.Truth != "" {
		truth := data.Truth()
		if err := model.Write(cmd.Truth, truth.Header, truth.Vectors); err != nil {
			return err
		}
	}
	if cmd.PenaltyWeights == "" {
		return nil
	}
	return synth.SaveGroupPenalties(cmd.PenaltyWeights, data.Spec)
}
