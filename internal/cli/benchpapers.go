package cli

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/alecthomas/kong"

	"proxfit/internal/experiment"
	"proxfit/internal/experiment/papers"
	"proxfit/internal/fault"
	"proxfit/internal/safefile"
	"proxfit/internal/trace"
	"proxfit/kernels"
	"proxfit/mpi"
)

type papersCmd struct {
	Data   []string `arg:"" optional:"" name:"DATA" help:"Rows to fit in every experiment (default: each generates a small problem like its paper's)."`
	Output string   `short:"o" default:"papers.html" placeholder:"FILE" help:"Write the page here (default ${default})."`
	benchOutput
	Full       bool     `help:"Take the papers' own shapes, workers and parameters. That needs about 90 minutes of one core, and 16 GB."`
	Manual     string   `placeholder:"FILE" help:"Also write the tables into their places in this Markdown page, such as docs/papers.md."`
	Paper      []string `enum:"dave,spy,mspg,dvr" placeholder:"NAME" help:"Only these papers: ${enum}."`
	MaxUpdates count    `placeholder:"N" help:"Stop each run after N updates (default: enough for the generated data)."`
	Seed       uint64   `default:"1" placeholder:"N" help:"Seed of the data and of every random choice (default ${default})."`

	dataFlags
}

func (*papersCmd) Help() string {
	return `Runs each paper's main comparisons on a simulated clock, tests its claims, and plots the runs. The same flags give
the same result.

Examples:

	proxfit bench papers
	proxfit bench papers --full --paper mspg
	proxfit bench papers data.svm --paper spy,dave -o spy.html`
}

func (cmd *papersCmd) Run(env *environment) error {
	if mpi.Launched() {
		return fault.Inputf("bench papers simulates its ranks in one process: run it without mpirun or srun")
	}
	if err := cmd.check(cmd.Output, cmd.Data); err != nil {
		return err
	}
	if err := cmd.checkManual(); err != nil {
		return err
	}
	ctx, stop := interruptible()
	defer stop()
	tuneCollector()
	result, err := papers.Runner{
		Data: cmd.Data, Full: cmd.Full, Seed: cmd.Seed, Limit: int(cmd.MaxUpdates), Progressf: cmd.progress(env),
		Train: func(data, flags []string, enough func(trace.Record) bool) (*trace.Trace, error) {
			return cmd.train(ctx, data, flags, enough)
		},
	}.Reproduce(cmd.Paper)
	if result.Experiments == nil {
		return err
	}
	if cmd.Manual != "" && err == nil {
		err = result.UpdateManual(cmd.Manual, cmd.command())
	}
	return cmp.Or(showResult(env, cmd.JSON, result, result.Verdicts()), savePage(env, result.Page(), cmd.Output), err)
}

func (cmd *papersCmd) checkManual() error {
	if cmd.Manual == "" {
		return nil
	}
	if len(cmd.Data) > 0 {
		return fault.Inputf("--manual describes the generated data: leave out DATA")
	}
	for _, paper := range papers.All {
		if cmd.Paper == nil || slices.Contains(cmd.Paper, paper.Name) {
			if err := experiment.CheckPage(cmd.Manual, paper.Name); err != nil {
				return err
			}
		}
	}
	return safefile.Spare(cmd.Output, cmd.Manual)
}

// command repeats the run.
func (cmd *papersCmd) command() string {
	line := fmt.Sprint("proxfit bench papers --seed ", cmd.Seed)
	if cmd.MaxUpdates > 0 {
		line += fmt.Sprint(" --max-updates ", cmd.MaxUpdates)
	}
	if cmd.Full {
		line += " --full"
	}
	return line
}

// train is the command train, but for keeping its checks in memory.
func (cmd *papersCmd) train(ctx context.Context, data, flags []string, enough func(trace.Record) bool) (*trace.Trace, error) {
	var train trainCmd
	parser := kong.Must(&train, kong.PostBuild(expandHelpVars))
	if _, err := parser.Parse(slices.Concat(flags, []string{"--"}, data)); err != nil {
		return nil, err
	}
	train.dataFlags = cmd.dataFlags
	cfg, err := train.config()
	if err != nil {
		return nil, err
	}
	checks := &trace.Trace{Run: trace.Run{Algorithm: train.Algorithm, Ranks: train.Simulate, Simulated: true}}
	return checks, train.run(&environment{}, func(c *mpi.Comm, t *kernels.Team) error {
		result, err := experiment.Train(ctx, c, t, *cfg, enough)
		if c.Rank() == 0 {
			checks.Checks = result.Records
		}
		return err
	})
}
