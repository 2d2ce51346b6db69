package cli

import (
	"fmt"
	"io"
	"strings"

	"github.com/dustin/go-humanize"

	"proxfit/internal/fault"
	"proxfit/internal/format"
	"proxfit/internal/job"
	"proxfit/internal/model"
	"proxfit/internal/objective"
	"proxfit/internal/safefile"
	"proxfit/kernels"
	"proxfit/mpi"
	"proxfit/partition"
)

type predictCmd struct {
	Model       string   `arg:"" name:"MODEL" help:"A proxfit or LIBLINEAR model."`
	Data        []string `arg:"" name:"DATA" help:"Files, folders or globs; - is standard input."`
	Output      string   `short:"o" placeholder:"FILE" help:"Write the predictions here instead of to standard output."`
	Probability bool     `xor:"output" help:"Write probabilities: that of the larger label or, with more classes, one for each."`
	Score       bool     `xor:"output" help:"Write the scores a·w + b."`
	JSON        bool     `help:"Print the metrics as one JSON object. Predictions are then written only with -o."`

	Layout  *string  `name:"format" enum:"text,csv" placeholder:"text|csv" help:"csv has a header, the prediction, and for each class its probability or else its score (default text, or csv with --keep)."`
	Columns []string `name:"keep" placeholder:"COLUMN" help:"A table's columns to copy into the CSV, such as a key to join on."`
	Prepare bool     `hidden:"" help:"The model says how to prepare a table, but the flag of training may be repeated."`

	dataFlags
	rankFlags
}

func (*predictCmd) Help() string {
	return `Writes a line for each row, in the rows' order: a label as the training data wrote it, a value, or NA if the row cannot be scored. Where the rows have labels, it reports accuracy, log-loss and AUC, RMSE and R², or the concordance index. The data is streamed, so it need not fit in memory.

Examples:

	proxfit predict model.json test.svm -o labels.txt
	proxfit predict model.json customers.csv --probability > risk.txt
	proxfit predict model.json customers.csv --format csv --keep id -o risk.csv
	mpirun -n 8 proxfit predict model.json parts/ --json`
}

func (cmd *predictCmd) Run(env *environment) error {
	if cmd.Output == "" && !cmd.JSON {
		cmd.Output = "-"
	}
	if cmd.JSON && safefile.IsStdout(cmd.Output) {
		return fault.Inputf("--json needs standard output to itself: give -o a file")
	}
	if err := safefile.Spare(cmd.Output, append([]string{cmd.Model, cmd.Labels, cmd.WeightFile, cmd.OffsetFile, cmd.EventFile}, cmd.Data...)...); err != nil {
		return err
	}
	m, err := model.Read(cmd.Model)
	if err != nil {
		return err
	}
	predictor, err := model.NewPredictor(m, cmd.output())
	if err != nil {
		return fault.Inputf("%w; --score gives a·w + b", err)
	}
	options := partition.Options{Format: format.Options(cmd.dataFlags), Sparse: true}
	options.Format.Schema, options.Format.Keep = m.InputSchema(), cmd.Columns
	if cmd.csv() {
		predictor.UseCSV()
	} else if cmd.Columns != nil {
		return fault.Inputf("--keep adds columns to --format csv, not to text")
	}
	if cmd.Prepare && m.Schema.Columns != nil && !m.Schema.Impute {
		return fault.Inputf("--prepare is a flag of training, and this model was fitted without it")
	}
	if err := checkOffsets(m, options.Format); err != nil {
		return err
	}

	if cmd.EventColumn+cmd.EventFile != "" && m.Loss != objective.Cox.Name {
		return fault.Inputf("--event-column and --event-file are for the cox loss, but this model's is %s", m.Loss)
	}
	safefile.DiscardOnSignal()
	return cmd.run(env, func(c *mpi.Comm, t *kernels.Team) error {
		tally, warnings, err := job.Predict(c, t, predictor, cmd.Data, options, cmd.Output)
		if err != nil || c.Rank() != 0 {
			return err
		}
		cmd.explain(env, m, tally, warnings)
		return cmd.report(env, predictor.Metrics(tally))
	})
}

// checkOffsets refuses to leave out the offsets that a model was fitted with. A table's columns are found by their names.
func checkOffsets(m *model.Model, input format.Options) error {
	switch {
	case input.OffsetFile+input.OffsetColumn+input.ExposureColumn != "" && len(m.Vectors) > 1:
		return fault.Inputf("an offset is added to one score, but this model has one for each class")
	case m.Schema.OffsetFile && input.OffsetFile == "" && input.OffsetColumn == "":
		return fault.Inputf("the model was fitted with offsets from a file: give these rows' with --offset-file or --offset-column")
	}
	return nil
}

func (cmd *predictCmd) csv() bool {
	return given(cmd.Layout) == "csv" || cmd.Layout == nil && cmd.Columns != nil
}

func (cmd *predictCmd) output() model.Output {
	switch {
	case cmd.Probability:
		return model.Probabilities
	case cmd.Score:
		return model.Scores
	case cmd.Output == "":
		return model.Nothing
	}
	return model.Predictions
}

func (cmd *predictCmd) explain(env *environment, m *model.Model, tally *model.Tally, warnings []string) {
	for _, warning := range warnings {
		env.warnf("%s", warning)
	}
	if tally.Foreign > 0 {
		examples := ""
		if m.Schema.Classes == nil { // the reader has shown text
			examples = ", such as " + strings.ReplaceAll(strings.Trim(fmt.Sprint(tally.Strange), "[]"), " ", " and ")
		}
		env.warnf("%s of %s labels are not among the model's classes (%s)%s: they count as errors, and log-loss and AUC are left out",
			humanize.Comma(tally.Foreign), humanize.Comma(tally.Labelled), classList(m, 0), examples)
	}
	if cmd.Output != "" && (cmd.Probability || cmd.Score) && m.Classes != nil && !cmd.csv() {
		env.notef("each line has a number for: %s", classList(m, len(m.Classes)-len(m.Vectors)))
	}
}

// report keeps standard output for the predictions, if they went there.
func (cmd *predictCmd) report(env *environment, m model.Metrics) error {
	if cmd.JSON {
		return printJSON(env.Stdout, m)
	}
	var text strings.Builder
	fmt.Fprintf(&text, "%-9s %s\n", "rows", humanize.Comma(m.Rows))
	if m.Unscored > 0 {
		fmt.Fprintf(&text, "%-9s %s\n", "unscored", humanize.Comma(m.Unscored))
	}
	if m.Labelled != m.Rows {
		fmt.Fprintf(&text, "%-9s %s\n", "labelled", humanize.Comma(m.Labelled))
	}
	for _, metric := range []struct {
		name  string
		value *float64
	}{{"accuracy", m.Accuracy}, {"log-loss", m.LogLoss}, {"AUC", m.AUC}, {"RMSE", m.RMSE}, {"R²", m.R2}, {"C-index", m.Concordance}} {
		if metric.value != nil {
			fmt.Fprintf(&text, "%-9s %.6g\n", metric.name, *metric.value)
		}
	}
	w := env.Stdout
	if safefile.IsStdout(cmd.Output) {
		w = env.Stderr
	}
	_, err := io.WriteString(w, text.String())
	return err
}
