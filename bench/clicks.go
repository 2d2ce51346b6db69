package main

import (
	"fmt"
	"math"
	"os"
	"slices"

	"proxfit/internal/experiment"
	"proxfit/internal/report"
	"proxfit/internal/synth"
)

// clicks poses logistic regression on so many rows at LIBLINEAR's C = 1, where the flag is --l1 or --l2.
func (b *bench) clicks(rows int, flag string) problem {
	spec := synth.Spec{Kind: "clicks", Rows: rows, Features: 1 << 24}
	p := b.pose(workload{name: "clicks", loss: "logistic", file: func(b *bench) string { return b.generate(spec) }}, 0, 1)
	p.strength = flag + " " + exact(1/float64(b.shrunk(rows, 1)))
	return p
}

const fewClicks, manyClicks = 400_000, 2_000_000

// wholeRun is a converged fit from the file to the written model, with its peak memory.
func (b *bench) wholeRun(p problem) fit {
	argv := b.proxfit(p.command(), p.path, "-o", p.in("model.json"))
	if p.labels != "" { // genotypes are not centred, so they take an intercept
		argv = append(slices.DeleteFunc(argv, func(arg string) bool { return arg == "--no-intercept" }), "--labels", p.labels)
	}
	process, peaks := b.peakBytes(0, argv...)
	f := readFit(process).converged()
	f.peak = peaks[0]
	return f
}

// wholeRuns is wholeRun with the median cost, unless one run is long.
func (b *bench) wholeRuns(p problem) fit {
	const long = 30 // seconds
	f := b.wholeRun(p)
	if f.whole < long {
		f.cost = median(append(repeat(b.Runs-1, func() cost { return b.wholeRun(p).cost })[0], f.cost))
	}
	return f
}

func (t *table) addRun(problem, program string, f fit) {
	t.Add(problem, program, number(f.whole), report.Bytes(f.peak), number(f.Updates), number(f.Nonzeros))
}

func (b *bench) runsTable(caption string) *table {
	return b.table(fmt.Sprintf("%s The whole process, with the model written: the median of %d runs, or one run of over 30 s.", caption, b.Runs),
		"problem", "program", "seconds", "peak memory", "steps", "weights")
}

// baseline returns the same benchmark of an earlier binary.
func (b *bench) baseline() *bench {
	skipUnless(b.Baseline != "", "a binary for --baseline")
	earlier := *b
	earlier.Binary = b.Baseline
	return &earlier
}

// clicksSuite times ridge beside LIBLINEAR, and l1 beside the baseline.
func clicksSuite(b *bench) {
	skipUnless(installed(liblinearTrain), "the program "+liblinearTrain)
	earlier, t := b.baseline(), b.runsTable("`gen clicks`, at C = 1. LIBLINEAR is timed once.")
	for _, rows := range []int{fewClicks, manyClicks} {
		p, name := b.clicks(rows, "--l2"), "ridge, "+number(rows)+" rows"
		ours := b.wholeRuns(p)
		theirs, setting := b.liblinearDual(p, ours)
		t.addRun(name, "proxfit", ours)
		t.Add(name, "LIBLINEAR "+code(setting), number(theirs.whole), report.Bytes(theirs.peak), absent, absent)
		b.atLeast(4, theirs.whole/ours.whole, name+": LIBLINEAR ÷ proxfit")
		b.atMost(1, ours.peak/theirs.peak, name+", memory: proxfit ÷ LIBLINEAR")
	}
	p, name := b.clicks(fewClicks, "--l1"), "ℓ1, "+number(fewClicks)+" rows"
	few, before, many := b.wholeRuns(p), earlier.wholeRuns(p), b.wholeRuns(b.clicks(manyClicks, "--l1"))
	t.addRun(name, "proxfit", few)
	t.addRun(name, "baseline", before)
	t.addRun("ℓ1, "+number(manyClicks)+" rows", "proxfit", many)
	b.atLeast(4, before.whole/few.whole, name+": baseline ÷ proxfit")
	b.atMost(8, many.whole/few.whole, "ℓ1: time at five times the rows")
}

// liblinearDual times LIBLINEAR's dual coordinate descent, from its default tolerance down until it is as near the optimum as ours must be.
func (b *bench) liblinearDual(p problem, ours fit) (cost, string) {
	r := b.load(p)
	r.l2 = ours.L2
	for epsilon := 0.1; ; epsilon /= math.Sqrt(10) {
		require(epsilon > tolerance, "LIBLINEAR does not reach the optimum")
		process, peaks := b.peakBytes(0, liblinearTrain, "-q", "-s", "7", "-e", exact(epsilon), p.path, p.in("liblinear.model"))
		weights, _ := r.readModels(p.in("liblinear.model"))
		if r.objective(weights[0], 0) <= (1+tolerance)*ours.Objective {
			return cost{whole: process.Seconds, peak: peaks[0]}, fmt.Sprintf("-s 7 -e %.1g", epsilon)
		}
	}
}

// genesSuite times the lasso on an int8 array, beside the baseline.
func genesSuite(b *bench) {
	earlier, t := b.baseline(), b.runsTable("`gen genes -o genes.npy`: the lasso, with an intercept, on 8,000 × 40,000 values of one byte.")
	for _, frac := range []float64{0.1, 0.02} {
		p := b.genes(frac)
		ours, before := b.wholeRuns(p), earlier.wholeRuns(p)
		t.addRun(p.String(), "proxfit", ours)
		t.addRun(p.String(), "baseline", before)
		b.atLeast(2, before.whole/ours.whole, p.String()+": baseline ÷ proxfit")
		if frac == 0.1 {
			b.atMost(2, ours.peak/float64(must(os.Stat(p.path)).Size()), p.String()+": peak memory ÷ the file's size")
		}
	}
}

func (b *bench) genes(frac float64) problem {
	p := b.pose(workload{name: "genes", loss: "squared", file: func(*bench) string { return "" }}, frac, 1)
	p.path, p.labels = p.in("genes.npy"), p.in("genes.labels")
	if !exists(p.path) {
		succeeded(b.run(0, b.Binary, "gen", "genes", "-o", p.path, "--rows", fmt.Sprint(b.shrunk(8000, 1)), "--features", fmt.Sprint(b.shrunk(40_000, 1))))
	}
	return p
}

func (f fit) total() float64 { return f.load + f.solve }

// ranksSuite runs clicks on 1 and 2 real ranks, and the same on the measured clock.
func ranksSuite(b *bench) {
	t := b.table(fmt.Sprintf("Seconds to load and solve %s rows of clicks at C = 1, with one thread a rank; the median of %d runs, interleaved.",
		number(fewClicks), b.Runs), "penalty", "ranks", "under `mpirun`", "simulated, `--clock measured`")
	for _, flag := range []string{"--l2", "--l1"} {
		p := b.clicks(fewClicks, flag)
		variant := func(ranks int, flags string) func() fit {
			return func() fit {
				return readFit(b.run(ranks, b.proxfit(p.command()+" --threads 1 "+flags, p.path)...)).converged()
			}
		}
		var seconds []float64
		for _, samples := range repeat(b.Runs, variant(1, ""), variant(0, "--clock measured --simulate 1"), variant(2, ""), variant(0, "--clock measured --simulate 2")) {
			seconds = append(seconds, experiment.Median(samples, fit.total).total())
		}
		b.atLeast(1.7, seconds[0]/seconds[2], code(flag)+": 2 real ranks against 1")
		for k := range 2 {
			launched, simulated := seconds[2*k], seconds[2*k+1]
			t.Add(code(flag), number(k+1), number(launched), number(simulated))
			b.targets = append(b.targets, target{fmt.Sprintf("%s: simulated ÷ real, on %d", code(flag), k+1), experiment.Between(0.8, 1.2), simulated / launched})
		}
	}
}

// clusterSuite simulates many ranks on clicks. It takes 3 GB of b.Work, and 10 GB of memory.
func clusterSuite(b *bench) {
	const rows, updates, memoryUpdates = 10_000_000, 30, 5
	p, counts := b.clicks(rows, "--l2"), []int{1, b.shrunk(64, 2), b.shrunk(256, 4)}
	t := b.table(fmt.Sprintf("**Simulated** on the measured clock, with 5 µs and 25 Gbit/s: ridge at C = 1 on %s rows of clicks, "+
		"from loading through the first %d steps. One run each, in seconds.", number(rows), updates),
		"ranks", "load", "solve", "rank 0 waits", "the others wait", "bytes", "efficiency")
	var totals []float64
	for _, ranks := range counts {
		f := b.train(p.path, "%s --simulate %d --clock measured --max-updates %d", p.strength, ranks, updates)
		totals = append(totals, f.total())
		others := absent
		if f.Seconds.Others != nil {
			others = number(f.Seconds.Others.Waiting)
		}
		t.Add(number(ranks), number(f.load), number(f.solve), number(f.Seconds.Root.Waiting), others, report.Bytes(float64(f.Bytes)),
			report.Percent(totals[0]/f.total()/float64(ranks)))
	}
	b.atLeast(0.6, totals[0]/totals[1]/float64(counts[1]), "simulated efficiency at 64 ranks")
	b.atLeast(1, totals[1]/totals[2], "simulated speed-up from 64 to 256 ranks")

	t = b.table(fmt.Sprintf("Peak memory on the same problem under `mpirun`, oversubscribed, through the first %d steps.", memoryUpdates),
		"ranks", "the largest rank", "the median rank")
	var largest []float64
	for _, ranks := range counts[:2] {
		_, peaks := b.peakBytes(ranks, b.proxfit(fmt.Sprintf("%s --threads 1 --max-updates %d", p.command(), memoryUpdates), p.path)...)
		slices.Sort(peaks)
		largest = append(largest, peaks[ranks-1])
		t.Add(number(ranks), report.Bytes(peaks[ranks-1]), report.Bytes(peaks[ranks/2]))
	}
	b.atMost(1.0/20, largest[1]/largest[0], "memory: the largest of 64 ranks ÷ a lone rank")

	p = b.clicks(fewClicks, "--l1")
	p.strength = fmt.Sprintf("--l1 %g --simulate %d", 1e-5*float64(b.shrink), counts[1])
	f := b.wholeRun(p)
	b.table(number(fewClicks)+" rows at "+code(p.strength)+", to convergence.", "algorithm", "steps", "memory of all ranks", "bytes").
		Add(f.Algorithm, number(f.Updates), report.Bytes(f.peak), report.Bytes(float64(f.Bytes)))
	b.atMost(3, f.peak/1e9, "its memory, in GB")
	b.atMost(5, float64(f.Bytes)/1e9, "its bytes, in GB")
}
