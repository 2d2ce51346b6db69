package fit

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"proxfit/internal/fault"
	"proxfit/internal/problem"
	"proxfit/internal/solver"
	"proxfit/internal/solver/dave"
	"proxfit/internal/solver/dvr"
	"proxfit/internal/solver/mspg"
	"proxfit/internal/solver/newton"
	"proxfit/internal/solver/spy"
)

// Methods is the table of algorithms. Auto takes the first that supports the problem, and a
// refusal recommends the first few.
var Methods = slices.Concat(newton.Methods, dave.Methods, spy.Methods, mspg.Methods, dvr.Methods)

// Auto is the name that leaves the choice of algorithm to the program.
const Auto = "auto"

// A choice is an algorithm, with the reason if the user did not name it.
type choice struct {
	solver.Method
	reason string
}

func lossNamed(name string) (problem.LossKind, bool) {
	return find(problem.Losses, func(k problem.LossKind) bool { return k.Name == name })
}

func penaltyNamed(name string) (problem.PenaltyKind, bool) {
	return find(problem.Penalties, func(k problem.PenaltyKind) bool { return k.Name == name })
}

func find[T any](table []T, matches func(T) bool) (line T, found bool) {
	if i := slices.IndexFunc(table, matches); i >= 0 {
		return table[i], true
	}
	return line, false
}

// choose picks the algorithm, as far as that is possible before loading, and refuses what it cannot do.
func (cfg *Config) choose() (choice, error) {
	chosen, err := cfg.candidate()
	if err != nil {
		return chosen, err
	}
	obstacle := cfg.obstacle(chosen.Method)
	if obstacle == "" {
		return chosen, nil
	}
	name := chosen.Name
	if cfg.Algorithm == Auto {
		name += ", which auto chose,"
	}
	advice := "no algorithm takes all these flags together"
	if able := MethodNames(func(m solver.Method) bool { return cfg.obstacle(m) == "" }); able != nil {
		advice = "use --algorithm " + alternatives(able[:min(len(able), 3)])
	}
	return chosen, fault.Inputf("%s %s; %s", name, obstacle, advice)
}

func (cfg *Config) candidate() (choice, error) {
	if cfg.Algorithm != Auto {
		method, found := find(Methods, func(m solver.Method) bool { return m.Name == cfg.Algorithm })
		if !found {
			return choice{}, fault.Inputf("no algorithm is called %q", cfg.Algorithm)
		}
		return choice{Method: method}, nil
	}
	method, found := find(Methods, func(m solver.Method) bool { return slices.Contains(m.Penalties, cfg.Penalty) })
	if !found {
		return choice{}, fault.Inputf("no algorithm supports --penalty %s", cfg.Penalty)
	}
	if penalty, _ := penaltyNamed(cfg.Penalty); !penalty.Convex {
		return choice{method, fmt.Sprintf("the %s penalty is not convex", cfg.Penalty)}, nil
	}
	return choice{method, "the problem is convex and the model fits on one rank"}, nil
}

// wideChoice returns the algorithm that auto falls back on when no rank can hold the whole model.
func (cfg *Config) wideChoice() (choice, bool) {
	method, found := find(Methods, func(m solver.Method) bool {
		return m.Layout == solver.ColumnsOnWorkers && cfg.obstacle(m) == ""
	})
	return choice{method, "the model is too wide for one rank"}, found
}

// obstacle says why a method cannot do what is asked, or returns "".
func (cfg *Config) obstacle(m solver.Method) string {
	if !slices.Contains(m.Penalties, cfg.Penalty) {
		return "does not support --penalty " + cfg.Penalty
	}
	if loss, named := lossNamed(cfg.Loss); named && m.NeedsSmoothness && math.IsInf(loss.New(1).Smoothness(), 1) {
		return fmt.Sprintf("does not support --loss %s, whose curvature has no bound", cfg.Loss)
	}
	flags := TuningFlags(cfg.Options)
	for _, flag := range slices.Sorted(maps.Keys(flags)) {
		if flags[flag] && !slices.Contains(m.Flags, flag) {
			return "does not read --" + flag
		}
	}
	if cfg.Shares != nil && m.Layout == solver.ColumnsOnWorkers {
		return "divides the columns, so it does not read --shares"
	}
	return ""
}

// TuningFlags says, for each flag that only some algorithms read, whether it is set.
func TuningFlags(o solver.Options) map[string]bool {
	return map[string]bool{
		"as-published": o.AsPublished, "check-every": o.CheckEvery != 0, "repeats": o.Repeats != 0,
		"explore": o.Explore != 0, "masks": o.Masks != "", "inner-stop": o.InnerStop != "",
		"rho": o.Rho != nil, "warm-start": o.WarmStart != nil,
		"staleness": o.Staleness != nil, "exchange": o.Exchange != "",
		"graph": o.Graph != "", "chebyshev": o.Chebyshev != "", "beta": o.Beta != "", "tau": o.Tau != 0,
	}
}

// MethodNames lists the algorithms that match.
func MethodNames(matches func(solver.Method) bool) []string {
	var names []string
	for _, m := range Methods {
		if matches(m) {
			names = append(names, m.Name)
		}
	}
	return names
}

// alternatives writes "a, b or c".
func alternatives(names []string) string {
	last := len(names) - 1
	if last == 0 {
		return names[0]
	}
	return strings.Join(names[:last], ", ") + " or " + names[last]
}
