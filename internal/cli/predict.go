package cli

import (
	"bytes"
	"encoding/gob"
	"fmt"
	"io"
	"strings"

	"github.com/dustin/go-humanize"

	"proxfit/internal/fault"
	"proxfit/internal/model"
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

	dataFlags
	rankFlags
}

func (*predictCmd) Help() string {
	return `Writes a line for each row, in the rows' order: a label as the training data wrote it, or a value. Where the rows have labels, it reports accuracy, log-loss and AUC, or RMSE and R². The data is streamed, so it need not fit in memory.

Examples:

	proxfit predict model.json test.svm -o labels.txt
	proxfit predict model.json customers.csv --probability > risk.txt
	mpirun -n 8 proxfit predict model.json parts/ --json`
}

func (cmd *predictCmd) Run(env *environment) error {
	if cmd.Output == "" && !cmd.JSON {
		cmd.Output = "-"
	}
	if cmd.JSON && safefile.IsStdout(cmd.Output) {
		return fault.Inputf("--json needs standard output to itself: give -o a file")
	}
	if err := safefile.Spare(cmd.Output, append([]string{cmd.Model}, cmd.Data...)...); err != nil {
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
	options := partition.Options{Format: cmd.options(), Sparse: true}
	options.Format.Schema = &m.Schema

	safefile.DiscardOnSignal()
	return cmd.run(env, func(c *mpi.Comm, t *kernels.Team) error {
		p := &prediction{
			comm: c, team: t, predictor: predictor,
			lines: make([][]byte, t.Size()), tallies: make([]model.Tally, t.Size()),
		}
		if err := c.OnRoot(func() error { return p.open(cmd.Output) }); err != nil {
			return err
		}
		if p.out != nil {
			defer p.out.Discard()
		}
		warnings, err := partition.StreamRows(c, t, cmd.Data, options, p.batch)
		if err != nil {
			return err
		}
		tally, err := p.finish()
		if err != nil || c.Rank() != 0 {
			return err
		}
		cmd.explain(env, m, tally, warnings)
		return cmd.report(env, predictor.Metrics(tally))
	})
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

// prediction is one rank's part in the command.
type prediction struct {
	comm      *mpi.Comm
	team      *kernels.Team
	predictor *model.Predictor
	out       *safefile.File // on rank 0, if there is output

	lines   [][]byte // by thread
	tallies []model.Tally
}

func (p *prediction) open(path string) (err error) {
	if path != "" {
		p.out, err = safefile.Create(path)
	}
	return err
}

// batch handles one round, in which the ranks hold consecutive rows.
func (p *prediction) batch(rows *partition.Rows) error {
	b := model.Batch{Matrix: rows.Matrix.(*kernels.CSR), Labels: rows.Labels, Weights: rows.Weights}
	p.team.Run(func(thread int) {
		lo, hi := kernels.Span(b.Matrix.Rows, len(p.lines), thread)
		tally := p.tallies[thread] // a copy, so that threads do not write to one cache line
		p.lines[thread] = p.predictor.Apply(p.lines[thread][:0], b, lo, hi, &tally)
		p.tallies[thread] = tally
	})
	gathered := p.comm.Gather(0, bytes.Join(p.lines, nil))
	if p.out == nil {
		return nil
	}
	_, err := p.out.Write(bytes.Join(gathered, nil))
	return err
}

// finish merges all tallies onto rank 0 up a binary tree, and completes the output.
func (p *prediction) finish() (*model.Tally, error) {
	const tallyTag = 0
	c, total := p.comm, &model.Tally{}
	for thread := range p.tallies {
		total.Merge(&p.tallies[thread])
	}
	for step := 1; step < c.Size(); step *= 2 {
		if c.Rank()&step != 0 {
			var message bytes.Buffer
			err := gob.NewEncoder(&message).Encode(total)
			c.Send(c.Rank()-step, tallyTag, message.Bytes())
			return nil, err
		}
		if child := c.Rank() + step; child < c.Size() {
			var tally model.Tally
			if err := gob.NewDecoder(bytes.NewReader(c.Recv(child, tallyTag).Data)).Decode(&tally); err != nil {
				return nil, err
			}
			total.Merge(&tally)
		}
	}
	if p.out == nil {
		return total, nil
	}
	return total, p.out.Commit()
}

func (cmd *predictCmd) explain(env *environment, m *model.Model, tally *model.Tally, warnings []string) {
	for _, warning := range warnings {
		env.warnf("%s", warning)
	}
	if tally.Foreign > 0 {
		env.warnf("%s of %s labels are not among the model's classes (%s): they count as errors, and log-loss and AUC are left out",
			humanize.Comma(tally.Foreign), humanize.Comma(tally.Labelled), classList(m, 0))
	}
	if cmd.Output != "" && (cmd.Probability || cmd.Score) && m.Classes != nil {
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
	if m.Labelled != m.Rows {
		fmt.Fprintf(&text, "%-9s %s\n", "labelled", humanize.Comma(m.Labelled))
	}
	for _, metric := range []struct {
		name  string
		value *float64
	}{{"accuracy", m.Accuracy}, {"log-loss", m.LogLoss}, {"AUC", m.AUC}, {"RMSE", m.RMSE}, {"R²", m.R2}} {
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
