package cli

import (
	"context"
	"os"
	"os/signal"
	"slices"
	"syscall"

	"proxfit/internal/fault"
	"proxfit/internal/fit"
	"proxfit/internal/report"
	"proxfit/internal/safefile"
	"proxfit/internal/trace"
)

func init() {
	register("bench", "Measure strong scaling, or rerun the papers' experiments.", &benchCmd{})
}

type benchCmd struct {
	Scaling scalingCmd `cmd:"" help:"Time one problem on more and more ranks, real or simulated."`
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

// publish prints a result, and saves its page if there is a path.
func publish[Result any](env *environment, o benchOutput, result Result, page report.Page, path string) (err error) {
	if o.JSON {
		err = printJSON(env.Stdout, result)
	} else {
		_, err = env.Stdout.Write([]byte(page.String()))
	}
	if err != nil || path == "" {
		return err
	}
	return savePage(env, page, path)
}

// unfinished ends a benchmark that has shown what it has so far.
type unfinished string //nolint:errname // it reads as a sentence

func (u unfinished) Error() string { return string(u) }
func (unfinished) ExitCode() int   { return fault.Stopped }

const errInterrupted unfinished = "interrupted"

// interruptible lets a first signal end a benchmark in good order, and a second end it at once.
func interruptible() (context.Context, context.CancelFunc) {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGUSR1)
	context.AfterFunc(ctx, stop)
	return ctx, stop
}

// unattended prepares a fit that says nothing and ends with ctx.
func unattended(ctx context.Context, cfg *fit.Config) {
	cfg.Listener, cfg.Loaded, cfg.Interrupted = deaf{}, func() {}, func() bool { return ctx.Err() != nil }
}

type deaf struct{}

func (deaf) Note(string)          {}
func (deaf) Warn(string)          {}
func (deaf) Checked(trace.Record) {}
