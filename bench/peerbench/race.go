package peerbench

import (
	"context"
	"fmt"
	"log"
	"math"
	"time"

	"gonum.org/v1/gonum/stat"

	"proxfit/bench/harness"
)

// race is everybody's entry for one problem.
type race struct {
	name                                  string
	threads, ranks                        entry // proxfit in one process, and under mpirun
	liblinear, madpqn, glmnet, led, lasso entry // led is glmnet along a path
}

func (p *problem) race(ctx context.Context) (race, error) {
	const leadIn, limit = 10, 20 * time.Second
	r := race{name: fmt.Sprint(p.Name, " ", p.frac)}
	for _, runner := range []struct {
		result *entry
		run    func() (entry, error)
	}{
		{&r.threads, func() (entry, error) { return p.proxfit(ctx, 0) }},
		{&r.ranks, func() (entry, error) { return p.proxfit(ctx, 2) }},
		{&r.madpqn, func() (entry, error) { return p.madpqn(ctx) }},
		{&r.liblinear, func() (entry, error) { return p.liblinear(ctx) }},
		{&r.lasso, func() (entry, error) { return p.scikitLearn(ctx) }},
		{&r.glmnet, func() (entry, error) { return p.glmnet(ctx, 0, limit) }},
		{&r.led, func() (entry, error) { return p.glmnet(ctx, leadIn, limit) }},
	} {
		var err error
		if *runner.result, err = runner.run(); err != nil {
			return r, err
		}
		log.Printf("%s: %+v", r.name, *runner.result)
	}
	return r, nil
}

// bestPeer returns the least solve time of any peer, or +Inf.
func (r *race) bestPeer() float64 {
	best := math.Inf(1)
	for _, e := range []entry{r.liblinear, r.madpqn, r.glmnet, r.led, r.lasso} {
		if e.solve < best {
			best = e.solve
		}
	}
	return best
}

// Race fits each workload at its two values of l1.
func Race(ctx context.Context, env harness.Env) (harness.Report, error) {
	var races []race
	err := eachDataset(env, func(d *dataset) error {
		for _, frac := range d.L1Fracs {
			p, err := newProblem(ctx, d, frac, 1)
			if err != nil {
				return err
			}
			r, err := p.race(ctx)
			if err != nil {
				return err
			}
			races = append(races, r)
		}
		return nil
	})
	if err != nil {
		return harness.Report{}, err
	}
	report := harness.Report{Tables: raceTables(races)}
	raceTargets(&report, races)
	return report, nil
}

func raceTables(races []race) []harness.Table {
	whole := harness.Table{
		Caption: "Seconds for the whole process, from the text file to the written model.",
		Header:  []string{"workload, `--l1-frac`", "proxfit", "LIBLINEAR", "proxfit, 2 ranks", "MADPQN, 2 ranks"},
	}
	solve := harness.Table{
		Caption: "Seconds for the solve alone.",
		Header:  []string{"", "proxfit", "proxfit, 2 ranks", "MADPQN", "LIBLINEAR", "glmnet, one λ", "glmnet, 11 λ", "scikit-learn"},
	}
	traffic := harness.Table{Caption: "Bytes sent between 2 ranks.", Header: []string{"", "proxfit", "MADPQN"}}
	accuracy := harness.Table{
		Caption: "Relative suboptimality by the yardstick, and the setting that it took.", Header: solve.Header,
	}
	for _, r := range races {
		whole.Add(r.name, r.threads.cell(r.threads.whole), r.liblinear.cell(r.liblinear.whole), r.ranks.cell(r.ranks.whole), r.madpqn.cell(r.madpqn.whole))
		traffic.Add(r.name, harness.Number(r.ranks.bytes), harness.Number(r.madpqn.bytes))
		times, errs := []string{r.name}, []string{r.name}
		for _, e := range []entry{r.threads, r.ranks, r.madpqn, r.liblinear, r.glmnet, r.led, r.lasso} {
			times, errs = append(times, e.cell(e.solve)), append(errs, e.accuracy())
		}
		solve.Add(times...)
		accuracy.Add(errs...)
	}
	return []harness.Table{whole, solve, traffic, accuracy}
}

func raceTargets(report *harness.Report, races []race) {
	// least adds a target for the worst of the ratios that exist.
	least := func(goal float64, what string, ratio func(race) float64) (ratios []float64) {
		worst := math.Inf(1)
		for _, r := range races {
			if value := ratio(r); value < math.Inf(1) {
				ratios, worst = append(ratios, value), min(worst, value)
			}
		}
		if ratios != nil {
			report.AtLeast(goal, worst, what+", on the worst workload")
		}
		return ratios
	}
	least(6, "whole process: LIBLINEAR ÷ proxfit", func(r race) float64 { return r.liblinear.whole / r.threads.whole })
	least(3, "whole process: MADPQN ÷ proxfit, both on 2 ranks", func(r race) float64 { return r.madpqn.whole / r.ranks.whole })
	// The slower of our two ways of running counts.
	if ratios := least(1, "solve: best peer ÷ proxfit", func(r race) float64 {
		return r.bestPeer() / max(r.threads.solve, r.ranks.solve)
	}); ratios != nil {
		report.AtLeast(2, stat.GeometricMean(ratios, nil), "solve: best peer ÷ proxfit, geometric mean")
	}
	least(1, "bytes: MADPQN ÷ proxfit", func(r race) float64 { return r.madpqn.bytes / r.ranks.bytes })
}

// Paths fits 100 values of l1 on each workload, down to a hundredth of the largest.
func Paths(ctx context.Context, env harness.Env) (harness.Report, error) {
	const count, frac, limit = 100, 0.01, time.Minute
	var report harness.Report
	table := harness.Table{
		Caption: "Seconds for the solves, and the worst suboptimality along the path.",
		Header:  []string{"workload", "proxfit", "suboptimality", "glmnet", "suboptimality"},
	}
	err := eachDataset(env, func(d *dataset) error {
		p, err := newProblem(ctx, d, frac, count)
		if err != nil {
			return err
		}
		ours, err := p.proxfit(ctx, 0)
		if err != nil {
			return err
		}
		theirs, err := p.glmnet(ctx, 0, limit)
		table.Add(d.Name, ours.cell(ours.solve), ours.accuracy(), theirs.cell(theirs.solve), theirs.accuracy())
		if !math.IsNaN(theirs.solve) {
			report.AtLeast(3, theirs.solve/ours.solve, "path on "+d.Name+": glmnet ÷ proxfit")
		}
		return err
	})
	report.Tables = append(report.Tables, table)
	return report, err
}
