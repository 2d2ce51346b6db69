package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"

	"proxfit/internal/synth"
)

// A workload is a data set that proxfit is timed on, with no intercept and no l2.
type workload struct {
	name, loss string
	l1Fracs    []float64 // values of --l1-frac: for a small support, then for a large one
	file       func(*bench) string
}

var textSpec = synth.Spec{Kind: "text", Rows: 200_000, Features: 50_000}

// Each workload is about 280 MB of LIBSVM text.
var workloads = []workload{
	{"text", "logistic", []float64{0.1, 0.01}, func(b *bench) string { return b.generate(textSpec) }},
	{"fashion", "logistic", []float64{0.1, 0.01}, (*bench).fashion},
	{"wide", "squared", []float64{0.2, 0.05}, func(b *bench) string { return b.generate(synth.Spec{Kind: "wide"}) }},
}

// generate returns a file named after spec, which it makes unless an earlier run has.
func (b *bench) generate(spec synth.Spec) string {
	spec.Seed = 1
	for _, size := range []*int{&spec.Rows, &spec.Features, &spec.RowNonZeros, &spec.Support} {
		*size = b.shrunk(*size, min(*size, 1))
	}
	path := filepath.Join(b.Work, fmt.Sprintf("%s-%08x.svm", spec.Kind, crc32.ChecksumIEEE(must(json.Marshal(spec)))))
	if !exists(path) {
		must(synth.Save(path, spec))
	}
	return path
}

// shrunk is size, or in a test a smaller one down to least.
func (b *bench) shrunk(size, least int) int { return max(size/b.shrink, least) }

// tolerance is loose in a test, whose shrunk text is badly conditioned.
func (b *bench) tolerance() float64 {
	if b.shrink > 1 {
		return 0.5
	}
	return tolerance
}

// dataset returns the path of a public data set.
func (b *bench) dataset(name string) string {
	path := filepath.Join(b.Data, name)
	require(exists(path), "%s is %w; --data names its folder", name, errUnavailable)
	return path
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// A problem is a workload with one value of l1, or a path of them.
type problem struct {
	workload
	path, dir string  // the data, and a folder for models and for the peers' copies of the data
	frac      float64 // the smallest l1, over the one that zeroes the model
	count     int     // of values of l1
	strength  string  // if not empty, the flags that replace frac
	labels    string  // a file of them, for an array
	events    string  // a file of them, for the cox loss
}

// A path has this many values of l1, down to this fraction of the largest.
const pathCount, pathFrac = 100, 0.01

func (b *bench) pose(w workload, frac float64, count int) problem {
	p := problem{workload: w, path: w.file(b), dir: filepath.Join(b.Work, w.name), frac: frac, count: count}
	check(os.MkdirAll(p.dir, 0o750))
	return p
}

// smallestL1 is the workload's problem with the largest support.
func (b *bench) smallestL1(w workload) problem { return b.pose(w, w.l1Fracs[len(w.l1Fracs)-1], 1) }

func (p problem) String() string { return fmt.Sprint(p.name, " ", p.frac) }

func (p problem) in(name string) string { return filepath.Join(p.dir, name) }

// command is the command and flags that pose the problem.
func (p problem) command() string {
	if p.count > 1 {
		return fmt.Sprintf("path --loss %s --min-frac %g --count %d", p.loss, p.frac, p.count)
	}
	return fmt.Sprintf("train --loss %s %s", p.loss, cmp.Or(p.strength, "--l1-frac "+exact(p.frac)))
}

// solve runs proxfit to convergence, under mpirun unless ranks is 0, and leaves its models in p.in("models").
func (b *bench) solve(p problem, ranks int, flags string) fit {
	output := p.in("models")
	check(os.RemoveAll(output))
	check(os.Mkdir(output, 0o750))
	if p.count == 1 {
		output = filepath.Join(output, "model.json")
	}
	args := []string{p.path, "-o", output}
	if p.events != "" {
		args = append(args, "--event-file", p.events)
	}
	return readFit(b.run(ranks, b.proxfit(p.command()+" "+flags, args...)...)).converged()
}

// solveWithPeak runs proxfit in one process, writes no model, and also measures peak memory.
func (b *bench) solveWithPeak(p problem) fit {
	process, peaks := b.peakBytes(0, b.proxfit(p.command(), p.path)...)
	f := readFit(process)
	f.peak = peaks[0]
	return f
}
