package peerbench

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"proxfit/bench/harness"
)

// entry is one program's result on one problem. What does not apply is NaN.
type entry struct {
	whole, solve  float64 // seconds
	bytes         float64
	suboptimality float64
	setting       string
	timedOut      bool // the times are lower bounds
}

// absent is the entry of a program that is not installed or does not solve the problem.
func absent() entry {
	return entry{whole: math.NaN(), solve: math.NaN(), bytes: math.NaN(), suboptimality: math.NaN()}
}

// cell formats one of the entry's times.
func (e entry) cell(seconds float64) string {
	if e.timedOut && !math.IsNaN(seconds) {
		return "over " + harness.Number(seconds)
	}
	return harness.Number(seconds)
}

// accuracy formats the suboptimality, with the setting if there was one.
func (e entry) accuracy() string {
	text := fmt.Sprintf("%.0e", e.suboptimality)
	if math.IsNaN(e.suboptimality) {
		text = "–"
	}
	if e.setting != "" {
		text += " (`" + e.setting + "`)"
	}
	return text
}

// fastest repeats a run that is short enough for noise to matter, and keeps the least times.
func (d *dataset) fastest(first entry, again func() (entry, error)) (entry, error) {
	const budget = 5 * time.Second
	best := first
	for run, began := 1, time.Now(); run < d.env.Runs && time.Since(began) < budget && first.solve < budget.Seconds(); run++ {
		next, err := again()
		if err != nil {
			return best, err
		}
		best.whole, best.solve = min(best.whole, next.whole), min(best.solve, next.solve)
	}
	return best, nil
}

// attempt runs a peer at one of its own stopping tolerances, and returns a model for each l1.
type attempt func(ctx context.Context, setting float64) (entry, [][]float64, error)

// loosest tightens a peer's tolerance by a factor until the yardstick accepts its models, and times it there.
func (p *problem) loosest(ctx context.Context, flag string, setting, factor float64, limit time.Duration, run attempt) (entry, error) {
	for ; setting > 1e-16; setting /= factor {
		limited, cancel := context.WithTimeout(ctx, limit)
		e, weights, err := run(limited, setting)
		cancel()
		e.setting = fmt.Sprintf("%s %.0e", flag, setting)
		if errors.Is(err, context.DeadlineExceeded) {
			e.timedOut = true
			return e, nil
		}
		if err == nil {
			e.suboptimality, err = p.suboptimality(weights)
		}
		if err != nil {
			return e, err
		}
		if e.suboptimality <= tolerance {
			return p.fastest(e, func() (entry, error) {
				e, _, err := run(ctx, setting)
				return e, err
			})
		}
	}
	return absent(), fmt.Errorf("no %s reaches the tolerance", flag)
}

type fitted struct {
	w  []float64
	l1 float64
}

// fit runs proxfit on the problem, under mpirun if ranks is not 0.
func (p *problem) fit(ctx context.Context, ranks int, more ...string) (harness.Summary, []fitted, error) {
	out := p.file("models")
	if err := errors.Join(os.RemoveAll(out), os.Mkdir(out, 0o750)); err != nil {
		return harness.Summary{}, nil, err
	}
	command, args := "train", p.args("--l1-frac", harness.Float(p.frac), "-o", filepath.Join(out, "model.json"))
	if p.count > 1 {
		command, args = "path", p.args("--min-frac", harness.Float(p.frac), "--count", strconv.Itoa(p.count), "-o", out)
	}
	summary, err := p.env.Fit(ctx, ranks, command, append(args, more...)...)
	if err != nil {
		return summary, nil, err
	}
	files, _ := filepath.Glob(filepath.Join(out, "*.json"))
	if !summary.Converged() || len(files) != p.count {
		return summary, nil, fmt.Errorf("proxfit ended with status %q and %d models", summary.Status, len(files))
	}
	models := make([]fitted, len(files))
	for i, file := range files {
		if models[i].w, models[i].l1, err = p.readWeights(file); err != nil {
			return summary, nil, err
		}
	}
	return summary, models, nil
}

// proxfit runs it at its defaults, and holds it to the same yardstick.
func (p *problem) proxfit(ctx context.Context, ranks int) (entry, error) {
	var weights [][]float64
	run := func() (entry, error) {
		s, models, err := p.fit(ctx, ranks)
		weights = weights[:0]
		for _, m := range models {
			weights = append(weights, m.w)
		}
		return entry{whole: s.Whole, solve: s.Seconds.Solve - s.Seconds.Write, bytes: float64(s.Bytes)}, err
	}
	e, err := run()
	if err == nil {
		e.suboptimality, err = p.suboptimality(weights)
	}
	if err != nil {
		return e, err
	}
	if e.suboptimality > tolerance {
		return e, fmt.Errorf("proxfit's certified model is %g from the optimum", e.suboptimality)
	}
	return p.fastest(e, run)
}
