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
)

type suite struct {
	name string
	run  func(*bench)
}

var suites = []suite{
	{"peers", peersSuite},
	{"paths", pathsSuite},
	{"multinomial", multinomialSuite},
	{"cox", coxSuite},
	{"cv", cvSuite},
	{"python", pythonSuite},
	{"tables", tablesSuite},
	{"loading", loadingSuite},
	{"release", releaseSuite},
	{"clicks", clicksSuite},
	{"genes", genesSuite},
	{"ranks", ranksSuite},
	{"cluster", clusterSuite},
	{"growth", growthSuite},
	{"memory", memorySuite},
	{"traffic", trafficSuite},
	{"kernels", kernelsSuite},
	{"scaling", scalingSuite},
	{"spy", spySuite},
	{"link", linkSuite},
	{"workers", workersSuite},
	{"mspg", mspgSuite},
	{"dvr", dvrSuite},
	{"checkpoints", checkpointsSuite},
}

type flags struct {
	Suites   []string `arg:"" optional:"" enum:"${suites}" help:"Which to run (default: all): ${suites}."`
	Binary   string   `default:"bin/proxfit" type:"existingfile" help:"The program to time."`
	Baseline string   `type:"existingfile" placeholder:"PATH" help:"An earlier proxfit, for the suites release, clicks and genes."`
	Data     string   `default:"../shared/data" env:"PROXFIT_DATA" type:"path" help:"The folder of public data sets."`
	Work     string   `default:"build/bench" type:"path" help:"A folder for generated data; it needs 15 GB."`
	Python   string   `default:"/usr/bin/python3" help:"An interpreter with SciPy and scikit-learn."`
	MADPQN   string   `name:"madpqn" type:"existingfile" placeholder:"PATH" help:"MADPQN's train program."`
	Skglm    string   `type:"existingdir" placeholder:"DIR" help:"A checkout of skglm; the interpreter needs Numba."`
	Runs     int      `default:"5" help:"How often to repeat a short timing; the median counts."`
	Page     string   `default:"docs/benchmarks.md" help:"The page to update; empty for none."`
}

func main() {
	var names []string
	for _, s := range suites {
		names = append(names, s.name)
	}
	var f flags
	parsed := kong.Parse(&f, kong.Name("bench"), kong.Vars{"suites": strings.Join(names, ", ")})
	f.Runs = max(f.Runs, 1)
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := f.runSuites(ctx)
	stop()
	parsed.FatalIfErrorf(err)
}

// runSuites goes on past a suite that fails, since the others take long to repeat.
func (f flags) runSuites(ctx context.Context) (failures error) {
	for _, s := range suites {
		if ctx.Err() != nil || len(f.Suites) > 0 && !slices.Contains(f.Suites, s.name) {
			continue
		}
		log.Printf("running %s", s.name)
		b := &bench{flags: f, ctx: ctx, workloads: workloads, shrink: 1}
		err := try(func() {
			check(os.MkdirAll(f.Work, 0o750))
			s.run(b)
			fmt.Printf("## %s\n\n%s\n", s.name, b.markdown())
			updatePage(f.Page, s.name, b.markdown())
		})
		if errors.Is(err, errUnavailable) {
			log.Printf("skipping %s: %v", s.name, err)
		} else if err != nil {
			failures = errors.Join(failures, fmt.Errorf("%s: %w", s.name, err))
		}
	}
	return failures
}

// A suite has no use for a part of its results, so its first error ends it, as testing.T.Fatal ends a test:
// check panics with a failure, and try returns the error in it.
type failure struct{ err error }

func try(call func()) (err error) {
	defer func() {
		switch r := recover().(type) {
		case nil:
		case failure:
			err = r.err
		default:
			panic(r)
		}
	}()
	call()
	return nil
}

func check(err error) {
	if err != nil {
		panic(failure{err})
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

// require ends the suite unless ok.
func require(ok bool, format string, args ...any) {
	if !ok {
		check(fmt.Errorf(format, args...))
	}
}

var errUnavailable = errors.New("not available")

// skipUnless ends a suite that lacks something on this machine, which is no failure.
func skipUnless(available bool, what string) { require(available, "%s is %w", what, errUnavailable) }
