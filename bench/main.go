// Command bench runs proxfit's benchmarks, and writes each one's tables into its place in the manual.
package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"os/signal"
	"slices"
	"strings"

	"github.com/alecthomas/kong"

	"proxfit/bench/checkpointbench"
	"proxfit/bench/dvrbench"
	"proxfit/bench/harness"
	"proxfit/bench/kernelbench"
	"proxfit/bench/mspgbench"
	"proxfit/bench/peerbench"
	"proxfit/bench/scalingbench"
	"proxfit/bench/spybench"
)

type suite struct {
	name string
	run  func(context.Context, harness.Env) (harness.Report, error)
}

var suites = []suite{
	{"peers", peerbench.Race},
	{"paths", peerbench.Paths},
	{"loading", peerbench.Loading},
	{"growth", peerbench.Growth},
	{"traffic", peerbench.Traffic},
	{"kernels", kernelbench.Run},
	{"scaling", scalingbench.Run},
	{"spy", spybench.Run},
	{"mspg", mspgbench.Run},
	{"dvr", dvrbench.Run},
	{"checkpoints", checkpointbench.Run},
}

type flags struct {
	Suites []string `arg:"" optional:"" enum:"${suites}" help:"Which to run (default: all): ${suites}."`
	Binary string   `default:"bin/proxfit" type:"existingfile" help:"The program to time."`
	Data   string   `default:"../shared/data" env:"PROXFIT_DATA" type:"path" help:"The folder of public data sets."`
	Work   string   `default:"build/bench" type:"path" help:"A folder for generated data; it needs 15 GB."`
	Python string   `default:"/usr/bin/python3" help:"An interpreter with SciPy and scikit-learn."`
	MADPQN string   `name:"madpqn" type:"existingfile" placeholder:"PATH" help:"MADPQN's train program."`
	Runs   int      `default:"5" help:"How often to repeat a short timing; the fastest counts."`
	Page   string   `default:"docs/benchmarks.md" help:"The page to update; empty for none."`
}

func main() {
	var names []string
	for _, s := range suites {
		names = append(names, s.name)
	}
	var f flags
	parsed := kong.Parse(&f, kong.Name("bench"), kong.Vars{"suites": strings.Join(names, ", ")})
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := f.run(ctx)
	stop()
	parsed.FatalIfErrorf(err)
}

// run goes on past a suite that fails, since the others take long to repeat.
func (f *flags) run(ctx context.Context) error {
	if err := os.MkdirAll(f.Work, 0o750); err != nil {
		return err
	}
	env := harness.Env{Binary: f.Binary, Data: f.Data, Work: f.Work, Python: f.Python, MADPQN: f.MADPQN, Runs: f.Runs}
	var failures error
	for _, s := range suites {
		if ctx.Err() != nil || len(f.Suites) > 0 && !slices.Contains(f.Suites, s.name) {
			continue
		}
		log.Printf("running %s", s.name)
		report, err := s.run(ctx, env)
		if errors.Is(err, harness.ErrUnavailable) {
			log.Printf("skipping %s: %v", s.name, err)
			continue
		}
		if err == nil {
			fmt.Printf("## %s\n\n%s\n", s.name, report.Markdown())
			err = updatePage(f.Page, s.name, report.Markdown())
		}
		if err != nil {
			failures = errors.Join(failures, fmt.Errorf("%s: %w", s.name, err))
		}
	}
	return failures
}
