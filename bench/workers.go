package main

import (
	"fmt"
	"math"
	"os"
	"path/filepath"

	"proxfit/internal/report"
	"proxfit/internal/synth"
	"proxfit/internal/trace"
)

// workersSuite measures what the papers' methods gain from more workers and threads, and what dave's certificate costs.
func workersSuite(b *bench) {
	b.mergedUpdates()
	b.mspgOnGenes()
	b.daveCertificate()
}

func (b *bench) mergedUpdates() {
	const problem = "--l1-frac 0.1 --l2 1e-4"
	data, counts := b.generate(synth.Spec{Kind: "text", Rows: 600_000, Features: 5000}), []int{16, 64, 256}
	t := b.table("**Simulated:** milliseconds of the solve to a gap of 1e-6 on `text` of 600,000 × 5,000 at "+code(problem)+
		", on the counted clock, and in brackets how much of it rank 0 is busy.", "workers", "16", "64", "256")
	for _, algorithm := range []string{"dave", "catalyst-spy"} {
		row, seconds := []string{code(algorithm)}, []float64{}
		for _, workers := range counts {
			f := b.train(data, "%s --tol %g --algorithm %s --simulate %d", problem, b.tolerance(), algorithm, b.shrunk(workers, workers/4)+1).converged()
			row = append(row, fmt.Sprintf("%s (%s)", number(1000*f.solve), report.Percent(1-f.Seconds.Root.Waiting/f.solve)))
			seconds = append(seconds, f.solve)
		}
		t.Add(row...)
		b.atLeast(1.5, seconds[1]/seconds[2], "simulated speed-up from 64 to 256 workers, "+code(algorithm))
	}
}

func (b *bench) mspgOnGenes() {
	t := b.table("`mspg` on `genes`, with an intercept: seconds of the solve, and in brackets its clocks. The first two columns "+
		"are **simulated**, on the counted clock. The others are real, in one process, and timed once.",
		"`--l1-frac`", "1 worker", "16 workers", "1 thread", "2 threads")
	for _, frac := range []float64{0.1, 0.02} {
		genes, row, seconds := b.genes(frac), []string{exact(frac)}, []float64{}
		for _, flags := range [][]string{{"--simulate", "2"}, {"--simulate", "17"}, {"--threads", "1"}, {"--threads", "2"}} {
			argv := []string{b.Binary, "train", genes.path, "--labels", genes.labels, "--json", "--quiet", "--algorithm", "mspg", "--l1-frac", exact(frac)}
			f := readFit(b.run(0, append(argv, flags...)...)).converged()
			row, seconds = append(row, fmt.Sprintf("%s (%s)", number(f.solve), number(f.Updates))), append(seconds, f.solve)
		}
		t.Add(row...)
		b.atLeast(10, seconds[0]/seconds[1], "simulated speed-up of `mspg` on 16 workers, genes "+exact(frac))
	}
}

func (b *bench) daveCertificate() {
	t := b.table("Updates of `dave` on `text` at `--l1-frac 0.01`, until F is within 1e-6 of its minimum and until that is certified. "+
		"The former is interpolated between two checks. The ranks are simulated, and the counts exact.", "workers", "within", "certified")
	data, path := b.workloads[0].file(b), filepath.Join(b.Work, "dave.trace")
	defer os.Remove(path)
	left, worst := report.Suboptimality(b.train(data, "--l1-frac 0.01 --tol 1e-11").converged().Objective), 0.0
	for _, workers := range []int{1, 4, 16} {
		f := readFit(b.run(0, b.proxfit(fmt.Sprint("train --l1-frac 0.01 --algorithm dave --simulate ", workers+1), data, "--trace", path)...)).converged()
		within := report.Run{Trace: must(trace.Read(path))}.Spent(report.Updates, left, tolerance)
		t.Add(number(workers), number(math.Round(within)), number(f.Updates))
		worst = max(worst, float64(f.Updates)/within)
	}
	b.atMost(1.5, worst, "updates of `dave` to certify, over those to come within the tolerance, at most")
}
