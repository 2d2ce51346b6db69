package cli

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"slices"
	"syscall"

	"proxfit/internal/fault"
	"proxfit/internal/fit"
	"proxfit/internal/report"
	"proxfit/internal/safefile"
	"proxfit/internal/solver"
	"proxfit/internal/trace"
	"proxfit/kernels"
	"proxfit/mpi"
)

type benchCmd struct {
	Scaling scalingCmd `cmd:"" help:"Time one problem on more and more ranks, real or simulated."`
	Papers  papersCmd  `cmd:"" help:"Rerun the four papers' main comparisons, and test their claims."`
}

func (*benchCmd) Run(*environment) error { return fault.Inputf("bench needs scaling or papers") }

// benchOutput says where a benchmark's results go.
type benchOutput struct {
	JSON  bool `help:"Print the result as one JSON object."`
	Quiet bool `short:"q" help:"Print no progress."`
}

// check refuses, before the runs, what would go wrong after the first or the last of them.
func (o benchOutput) check(page string, data []string) error {
	switch {
	case slices.Contains(data, "-"):
		return fault.Inputf("a benchmark reads its data many times, so it cannot take standard input")
	case page == "":
		return nil
	case safefile.IsStdout(page):
		return fault.Inputf("standard output takes the table or the JSON: give -o a file")
	}
	if err := safefile.Spare(page, data...); err != nil {
		return err
	}
	return safefile.Check(page)
}

func (o benchOutput) progressf(env *environment, format string, args ...any) {
	if !o.Quiet {
		env.notef(format, args...)
	}
}

func showResult[Result any](env *environment, asJSON bool, result Result, text report.Page) error {
	if asJSON {
		return printJSON(env.Stdout, result)
	}
	_, err := fmt.Fprint(env.Stdout, text)
	return err
}

// unfinished ends a benchmark that has shown what it has so far.
type unfinished string

func (u unfinished) Error() string { return string(u) }
func (unfinished) ExitCode() int   { return fault.Stopped }

const errInterrupted unfinished = "interrupted"

// interruptible lets a first signal end a benchmark in good order, and a second end it at once.
func interruptible() (context.Context, context.CancelFunc) {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGUSR1)
	context.AfterFunc(ctx, stop)
	return ctx, stop
}

// unattended reads train's flags, for a fit that says nothing and ends with ctx.
func unattended(ctx context.Context, train *trainCmd) (*fit.Config, fit.Strengths, error) {
	cfg, err := train.fitConfig("")
	if err != nil {
		return nil, fit.Strengths{}, err
	}
	cfg.Listener, cfg.Loaded, cfg.Interrupted = deaf{}, func() {}, func() bool { return ctx.Err() != nil }
	strength, err := train.strength(cfg.Penalty)
	return cfg, strength, err
}

// trainOrStop is fit.Train, where an interrupted fit is of no use.
func trainOrStop(c *mpi.Comm, t *kernels.Team, cfg *fit.Config, strength fit.Strengths) (fit.Training, error) {
	training, err := fit.Train(c, t, cfg, strength)
	if err == nil && training.Status == solver.Interrupted.String() {
		err = errInterrupted
	}
	return training, err
}

type deaf struct{}

func (deaf) Note(string)          {}
func (deaf) Warn(string)          {}
func (deaf) Checked(trace.Record) {}
