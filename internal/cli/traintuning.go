package cli

import (
	"fmt"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"proxfit/internal/fit"
	"proxfit/internal/solver"
)

// algorithmFlags choose the algorithm and tune it. In their help, ${FLAG} lists the algorithms that read it.
type algorithmFlags struct {
	Algorithm string `group:"Algorithm" default:"auto" enum:"${algorithms}" placeholder:"NAME" help:"One of those listed above (default auto)."`

	AsPublished bool         `group:"Algorithm" help:"Use the paper's own steps and parameters, which are safe and slow (${as_published})."`
	CheckEvery  *count       `group:"Algorithm" placeholder:"N" help:"Check the gap every N epochs, clocks or passes, and not when it may pass (${check_every})."`
	Repeats     *count       `group:"Algorithm" placeholder:"P" help:"Local steps between two exchanges (${repeats})."`
	Explore     *positive    `group:"Algorithm" placeholder:"C" help:"Features outside the support in each mask, on average (${explore})."`
	Masks       *string      `group:"Algorithm" enum:"adaptive,uniform,slowed" placeholder:"KIND" help:"How masks are drawn: ${enum} (${masks})."`
	InnerStop   *string      `group:"Algorithm" enum:"epoch,c1,c2,c3" placeholder:"RULE" help:"When an inner loop ends: ${enum} (${inner_stop})."`
	Rho         *nonNegative `group:"Algorithm" placeholder:"X" help:"Fix the weight of the proximal term (${rho})."`
	WarmStart   *whole       `group:"Algorithm" placeholder:"N" help:"Dense updates by each worker before the sparse ones (${warm_start})."`
	Staleness   *whole       `group:"Algorithm" placeholder:"S" help:"Clocks by which a worker may lead the slowest (${staleness})."`
	Exchange    *string      `group:"Algorithm" enum:"eager,forced" placeholder:"WHEN" help:"Exchange at every clock (eager), or only when the staleness bound demands it (forced) (${exchange})."`
	Graph       string       `group:"Algorithm" placeholder:"NAME|FILE" help:"Who gossips with whom: ring, line, grid, complete, erdos-renyi, or a file of edges (${graph})."`
	Chebyshev   *string      `group:"Algorithm" enum:"auto,on,off" placeholder:"WHEN" help:"Accelerate the gossip: ${enum} (${chebyshev})."`
	Beta        *string      `group:"Algorithm" enum:"auto,computation,communication" placeholder:"AIM" help:"What Catalyst should save: ${enum} (${beta})."`
	Tau         *nonNegative `group:"Algorithm" placeholder:"X" help:"The cost of a gossip, in row gradients (${tau})."`

	Pauses      []pause   `group:"Algorithm" name:"delay" placeholder:"RANK:TIME" help:"For experiments: make a rank pause after each local step."`
	RandomDelay *duration `group:"Algorithm" placeholder:"TIME" help:"For experiments: follow one local step in ten, on any rank, by a random pause up to this long."`
}

func init() {
	helpVars["algorithms"] = fit.Auto + "," + strings.Join(fit.MethodNames(func(solver.Method) bool { return true }), ",")
	for flag := range fit.TuningFlags(solver.Options{}) {
		readers := fit.MethodNames(func(m solver.Method) bool { return slices.Contains(m.Flags, flag) })
		helpVars[strings.ReplaceAll(flag, "-", "_")] = strings.Join(readers, ", ")
	}
}

// algorithmHelp is the table of algorithms.
func algorithmHelp() string {
	var table strings.Builder
	w := tabwriter.NewWriter(&table, 0, 0, 2, ' ', 0)
	fmt.Fprintf(w, "%s\tthe first below that takes the penalty, and whose model fits in a rank's memory\n", fit.Auto)
	for _, m := range fit.Methods {
		fmt.Fprintf(w, "%s\t%s\n", m.Name, m.Summary)
	}
	_ = w.Flush()
	return "Algorithms:\n\n\t" + strings.ReplaceAll(strings.TrimSpace(table.String()), "\n", "\n\t")
}

func (f *algorithmFlags) tuning(seed uint64) solver.Options {
	o := solver.Options{
		AsPublished: f.AsPublished, Seed: seed, CheckEvery: int64(given(f.CheckEvery)),
		Delays: map[int]time.Duration{}, RandomDelay: time.Duration(given(f.RandomDelay)),
		Repeats: int(given(f.Repeats)),
		Explore: float64(given(f.Explore)), Masks: given(f.Masks), InnerStop: given(f.InnerStop),
		Rho: (*float64)(f.Rho), WarmStart: (*int)(f.WarmStart),
		Staleness: (*int)(f.Staleness), Exchange: given(f.Exchange),
		Graph: f.Graph, Chebyshev: given(f.Chebyshev), Beta: given(f.Beta), Tau: float64(given(f.Tau)),
	}
	for _, p := range f.Pauses {
		o.Delays[int(p.rank)] = time.Duration(p.length)
	}
	return o
}

type pause struct {
	rank   whole
	length duration
}

func (p *pause) UnmarshalText(text []byte) error {
	rank, length, _ := strings.Cut(string(text), ":")
	ok := p.rank.UnmarshalText([]byte(rank)) == nil && p.length.UnmarshalText([]byte(length)) == nil
	return expect(ok, text, "RANK:TIME, such as 2:5ms")
}
