package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"proxfit/internal/checkpoint"
	"proxfit/internal/job"
	"proxfit/internal/report"
	"proxfit/internal/synth"
)

// loadingSuite times the reading of each workload, and measures the peak memory of the whole process.
func loadingSuite(b *bench) {
	skipUnless(installed(liblinearTrain), "the program "+liblinearTrain)
	t := b.table("Seconds to load the text, and peak resident memory of a fit at the smaller l1.",
		"workload", "proxfit", "LIBLINEAR", "proxfit's peak", "LIBLINEAR's peak")
	for _, w := range b.workloads {
		p := b.smallestL1(w)
		ours, theirLoad, theirPeak := b.medianFit(func() fit { return b.solveWithPeak(p) }), b.liblinearLoad(p), absent
		b.atLeast(6, theirLoad/ours.load, "loading "+w.name+": LIBLINEAR ÷ proxfit")
		if w.loss == "logistic" {
			const defaultEpsilon = "0.01"
			_, peaks := b.peakBytes(0, p.liblinearCommand(inverseL1(int(ours.Rows), ours.L1), defaultEpsilon)...)
			theirPeak = report.Bytes(peaks[0])
			if w.name == "text" {
				b.atMost(0.6, ours.peak/peaks[0], "peak memory on text: proxfit ÷ LIBLINEAR")
			}
		}
		t.Add(w.name, number(ours.load), number(theirLoad), report.Bytes(ours.peak), theirPeak)
	}
}

// growthSuite fits the text workload, and the same with ten times the rows.
func growthSuite(b *bench) {
	t := b.table("`proxfit gen text --rows N`, fitted at `--l1-frac 0.01` with no intercept.",
		"rows", "load", "solve", "whole process", "peak memory")
	measure := func(p problem) fit {
		f := b.medianFit(func() fit { return b.solveWithPeak(p) })
		t.Add(number(f.Rows), number(f.load), number(f.solve), number(f.whole), report.Bytes(f.peak))
		return f
	}
	p, tenfold := b.smallestL1(workloads[0]), textSpec
	small := measure(p)
	tenfold.Rows *= 10
	p.path = b.generate(tenfold)
	defer os.Remove(p.path) // 2.8 GB
	large := measure(p)
	b.atMost(12, large.whole/small.whole, "time at ten times the rows")
	b.atMost(12, large.peak/small.peak, "memory at ten times the rows")
}

// trafficSuite compares newton's bytes with dave's.
func trafficSuite(b *bench) {
	const flags = "--l1 0.03 --l2 0.001 --no-intercept --simulate 11"
	t := b.table("madelon-std, "+code(flags)+": all bytes after loading.", "algorithm", "bytes", "messages")
	bytes := func(algorithm string) float64 {
		f := b.train(b.dataset("madelon-std.svm.gz"), "%s --algorithm %s", flags, algorithm).converged()
		t.Add(algorithm, number(f.Bytes), number(f.Messages))
		return float64(f.Bytes)
	}
	newton, dave := bytes("newton"), bytes("dave")
	b.atLeast(100, dave/newton, "bytes: dave ÷ newton")
}

// checkpointsSuite measures what a checkpoint of a million weights costs, on the disk that holds b.Work.
func checkpointsSuite(b *bench) {
	const ranks = 2
	spec := synth.Spec{Kind: "classification", Rows: 10_000, Features: 1_000_000, RowNonZeros: 300}
	t := b.table(fmt.Sprintf("Ridge logistic regression on %s generated rows of %s features, on %d ranks under mpirun. At the default interval "+
		"a checkpoint waits for a check that the run makes anyway, so it costs its write, flushed to disk. That is timed with one at every check.",
		number(spec.Rows), number(spec.Features), ranks),
		"algorithm", "weights", "file", "checkpoints", "write, ms", "share of "+job.DefaultCheckpointEvery.String())
	dir, worst := must(os.MkdirTemp(b.Work, "checkpoints")), 0.0
	defer os.RemoveAll(dir)
	// Each run is cut after a few checks.
	for _, run := range []string{"newton --max-updates 4", "dave --max-updates 8", "mspg --max-updates 3", "dvr --max-updates 6"} {
		command := "train --l2 1e-4 --tol 1e-14 --threads 1 --checkpoint-every 1ns --algorithm " + run
		f := readFit(b.run(ranks, b.proxfit(command, b.generate(spec), "--checkpoint", dir)...))
		count := f.Checks - 1 // every check saves, but the first has the empty model, which costs nothing
		write, size := f.Seconds.Checkpoints/float64(count), must(os.Stat(checkpoint.Path(dir))).Size()
		percent := 100 * write / job.DefaultCheckpointEvery.Seconds()
		t.Add(f.Algorithm, number(f.Nonzeros), report.Bytes(float64(size)), number(count), number(1000*write), number(percent)+"%")
		worst = max(worst, percent)
	}
	b.atMost(2, worst, "checkpoints: percent of the time at the default interval, for the dearest algorithm")
}

// memorySuite measures the peak of runs whose fastest method would pass --memory.
func memorySuite(b *bench) {
	t := b.table("Peak resident memory of one process, with and without the limit. One run each.", "problem", "`--memory`", "peak", "seconds", "peak without it", "seconds")
	weights := filepath.Join(b.Work, "free.txt")
	const free, features = 499, 520
	check(os.WriteFile(weights, []byte(strings.Repeat("0\n", b.shrunk(free, 1))+strings.Repeat("1\n", b.shrunk(features, 1)-b.shrunk(free, 1))), 0o600))
	sparse := b.generate(synth.Spec{Kind: "classification", Rows: 130_000, Features: features, RowNonZeros: 2})
	for _, c := range []struct {
		name, path, flags string
		mebibytes         int
	}{
		{"499 unpenalised sparse columns", sparse, "--penalty-weights " + weights, 64},
		{"the same with `mspg`", sparse, "--algorithm mspg --penalty-weights " + weights, 64},
		{"elastic net, 100 × 3,500", b.generate(synth.Spec{Kind: "wide", Rows: 100 * b.shrink, Features: 3500}), "--l1 0.001 --l2 0.1", 64},
		{"300 classes", b.generate(synth.Spec{Kind: "classification", Rows: 20_000, Features: 50, Classes: b.shrunk(300, 3)}), "--loss logistic --l1-frac 0.1", 64},
		{"text 0.01", b.generate(textSpec), "", 270},
		{"clicks, ridge", b.clicks(fewClicks, "--l2").path, b.clicks(fewClicks, "--l2").strength, 300},
	} {
		run := func(flags string) (seconds, peak float64) {
			process, peaks := b.peakBytes(0, b.proxfit("train "+c.flags+flags, c.path)...)
			return readFit(process).converged().whole, peaks[0]
		}
		seconds, peak := run(fmt.Sprintf(" --memory %dMiB", c.mebibytes))
		freeSeconds, freePeak := run("")
		t.Add(c.name, report.Bytes(float64(c.mebibytes<<20)), report.Bytes(peak), number(seconds), report.Bytes(freePeak), number(freeSeconds))
		b.atMost(1, peak/float64(c.mebibytes<<20), c.name+": peak ÷ limit")
	}
}
