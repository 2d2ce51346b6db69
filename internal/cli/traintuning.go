package cli

import (
	"fmt"
	"reflect"
	"slices"
	"strings"

	"proxfit/glm"
	"proxfit/internal/optim"
	"proxfit/internal/solver"
)

// algorithmFlags choose the algorithm and tune it.
type algorithmFlags struct {
	Algorithm string `group:"Algorithm" default:"auto" enum:"${algorithms}" placeholder:"NAME" help:"One of those listed above (default auto)."`

	tuningFlags

	Pauses      []pause   `group:"Algorithm" name:"delay" placeholder:"RANK:TIME" help:"For experiments: make a rank pause after each local step."`
	RandomDelay *duration `group:"Algorithm" placeholder:"TIME" help:"For experiments: follow one local step in ten, on any rank, by a random pause up to this long."`
}

// tuningFlags are the algorithms' settings, each under its name in their Params. In the help, ${NAME} lists those that read it.
type tuningFlags struct {
	AsPublished   bool         `group:"Algorithm" help:"Use the paper's own steps and parameters, which are safe and slow (${AsPublished})."`
	CheckEvery    *count       `group:"Algorithm" placeholder:"N" help:"Check the gap every N epochs, clocks or passes, and not when it may pass (${CheckEvery})."`
	Repeats       *count       `group:"Algorithm" placeholder:"P" help:"Local steps between two exchanges (${Repeats})."`
	Explore       *positive    `group:"Algorithm" placeholder:"C" help:"Features outside the support in each mask, on average (${Explore})."`
	Masks         *string      `group:"Algorithm" enum:"adaptive,uniform,slowed" placeholder:"KIND" help:"How masks are drawn: ${enum} (${Masks})."`
	InnerStop     *string      `group:"Algorithm" enum:"epoch,c1,c2,c3" placeholder:"RULE" help:"When an inner loop ends: ${enum} (${InnerStop})."`
	Rho           *nonNegative `group:"Algorithm" placeholder:"X" help:"Fix the weight of the proximal term (${Rho})."`
	WarmStart     *whole       `group:"Algorithm" placeholder:"N" help:"Dense updates by each worker before the sparse ones (${WarmStart})."`
	Staleness     *whole       `group:"Algorithm" placeholder:"S" help:"Clocks by which a worker may lead the slowest (${Staleness})."`
	Exchange      *string      `group:"Algorithm" enum:"eager,forced" placeholder:"WHEN" help:"Exchange at every clock (eager), or only when the staleness bound demands it (forced) (${Exchange})."`
	Step          *positive    `group:"Algorithm" placeholder:"X" help:"With --as-published, take this fixed step (${Step})."`
	StepStaleness *nonNegative `group:"Algorithm" placeholder:"X" help:"With --as-published, take the step that the theorem gives for this staleness (${StepStaleness})."`
	Graph         string       `group:"Algorithm" placeholder:"NAME|FILE" help:"Who gossips with whom: ring, line, grid, complete, erdos-renyi, or a file of edges (${Graph})."`
	Chebyshev     *string      `group:"Algorithm" enum:"auto,on,off" placeholder:"WHEN" help:"Accelerate the gossip: ${enum} (${Chebyshev})."`
	Beta          *string      `group:"Algorithm" enum:"auto,computation,communication" placeholder:"AIM" help:"What Catalyst should save: ${enum} (${Beta})."`
	Tau           nonNegative  `group:"Algorithm" placeholder:"X" help:"The cost of a gossip, in row gradients (${Tau})."`
}

func init() {
	helpVars["algorithms"] = glm.Auto + "," + strings.Join(solver.Names(func(optim.Method) bool { return true }), ",")
	for field := range reflect.TypeFor[tuningFlags]().Fields() {
		helpVars[field.Name] = strings.Join(solver.Names(func(m optim.Method) bool { return slices.Contains(m.Settings, field.Name) }), ", ")
	}
}

// algorithmHelp is the table of algorithms.
func algorithmHelp() string {
	table := newFacts()
	table.Add(glm.Auto, "the first below that takes the penalty, and whose model fits in a rank's memory")
	for _, m := range solver.Methods {
		table.Add(m.Name, m.Summary)
	}
	return "Algorithms:\n\n\t" + strings.ReplaceAll(strings.TrimSpace(table.String()), "\n", "\n\t")
}

func (f *tuningFlags) settings() map[string]string {
	settings := map[string]string{}
	for field, value := range reflect.ValueOf(*f).Fields() {
		if !value.IsZero() {
			settings[field.Name] = fmt.Sprint(reflect.Indirect(value))
		}
	}
	return settings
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
