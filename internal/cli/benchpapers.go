package cli

import (
	"cmp"
	"context"
	"os"
	"slices"

	"github.com/alecthomas/kong"

	"proxfit/internal/fault"
	"proxfit/internal/papers"
	"proxfit/internal/trace"
	"proxfit/kernels"
	"proxfit/mpi"
)

type papersCmd struct {
	Data   []string `arg:"" optional:"" name:"DATA" help:"Rows to fit in every experiment (default: each generates a small problem like its paper's)."`
	Output string   `short:"o" default:"papers.html" placeholder:"FILE" help:"Write the page here (default ${default})."`
	benchOutput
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
	proxfit bench papers data.svm --paper spy,dave -o spy.html`
}

func (cmd *papersCmd) Run(env *environment) error {
	if mpi.Launched() {
		return fault.Inputf("bench papers simulates its ranks in one process: run it without mpirun or srun")
	}
	if err := cmd.check(cmd.Output, cmd.Data); err != nil {
		return err
	}
	ctx, stop := interruptible()
	defer stop()
	scratch, err := os.MkdirTemp("", "proxfit-papers-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(scratch)

	tuneCollector()
	lab := papers.Lab{
		Data: cmd.Data, Scratch: scratch, Seed: cmd.Seed, Limit: int(cmd.MaxUpdates),
		Began: func(experiment string) { cmd.progressf(env, "%s", experiment) },
		Train: func(data, flags []string) (*trace.Trace, error) { return cmd.train(ctx, data, flags) },
	}
	result, err := lab.Reproduce(slices.DeleteFunc(slices.Clone(papers.All), func(p papers.Paper) bool {
		return cmd.Paper != nil && !slices.Contains(cmd.Paper, p.Name)
	}))
	if result.Experiments == nil {
		return err
	}
	return cmp.Or(showResult(env, cmd.JSON, result, result.Verdicts()), savePage(env, result.Page(), cmd.Output), err)
}

// train is the command train, but for keeping its checks in memory.
func (cmd *papersCmd) train(ctx context.Context, data, flags []string) (*trace.Trace, error) {
	var train trainCmd
	parser, err := kong.New(&train, kong.PostBuild(expandHelpVars))
	if err != nil {
		return nil, err
	}
	if _, err := parser.Parse(slices.Concat(flags, []string{"--"}, data)); err != nil {
		return nil, err
	}
	train.dataFlags = cmd.dataFlags
	cfg, strength, err := unattended(ctx, &train)
	if err != nil {
		return nil, err
	}
	heard := &recorder{Trace: trace.Trace{Run: trace.Run{Algorithm: train.Algorithm, Ranks: train.Simulate, Simulated: true}}}
	cfg.Listener = heard
	return &heard.Trace, train.run(&environment{}, func(c *mpi.Comm, t *kernels.Team) error {
		_, err := trainOrStop(c, t, cfg, strength)
		return err
	})
}

type recorder struct {
	deaf
	trace.Trace
}

func (r *recorder) Checked(check trace.Record) { r.Checks = append(r.Checks, check) }
