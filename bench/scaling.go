package main

import (
	"fmt"
	"slices"
	"strings"

	"proxfit/internal/experiment"
	"proxfit/internal/experiment/scaling"
	"proxfit/internal/report"
	"proxfit/internal/synth"
)

// scalingSuite measures newton's strong scaling on real and on simulated ranks, and finds where each
// algorithm's rank 0 saturates. It takes 5 GB of b.Work, and as much memory.
func scalingSuite(b *bench) {
	rounds := 2*b.Runs - 1 // two ranks on two cores are noisy
	for _, frac := range []string{"0.1", "0.01"} {
		runs := medianStudy(b, rounds, "--ranks 1,2 --l1-frac "+frac,
			func(s scaling.Study) []scaling.Run { return s.Series[0].Runs }, func(r scaling.Run) float64 { return r.Seconds.Total })
		skipUnless(!runs[1].Oversubscribed, "a second core")
		series := scaling.NewSeries(runs)
		b.table(fmt.Sprintf("`newton` on `text` at `--l1-frac %s`, under `mpirun` with one thread a rank; the median of %d runs.", frac, rounds)).Table = series.Table()
		b.atLeast(1.7, series.Runs[1].Speedup, "newton on 2 ranks against 1, loading and solving: text "+frac)
	}
	checked := scaling.Study{Checks: medianStudy(b, rounds, "--simulate 1 --clock measured",
		func(s scaling.Study) []scaling.Check { return s.Checks }, func(c scaling.Check) float64 { return c.Real.Total })}
	b.table(fmt.Sprintf("The simulation on the measured clock, against the median of %d real runs on `text`.", rounds)).Table = checked.CheckTable()

	large := textSpec
	large.Rows = 3_400_000 // for 300 million non-zeros
	series := b.study(large, "--algorithm newton --simulate --clock measured --ranks 1,64 --no-check --latency 5us --bandwidth 25Gbit/s").Series[0]
	size := report.Count(float64(series.Runs[0].Entries)) + " non-zeros"
	b.table("**Simulated:** `newton` on generated text of " + size +
		", on the measured clock and a network of 5 µs and 25 Gbit/s.").Table = series.Table()
	b.atLeast(0.7, series.Runs[1].Efficiency, "simulated efficiency at 64 ranks, loading and solving: "+size)
	b.saturation()
}

// study runs bench scaling on generated data.
func (b *bench) study(data synth.Spec, flags string) scaling.Study {
	argv := b.proxfit("bench scaling "+flags, b.generate(data), "--launcher", b.local().String())
	return must(experiment.Decode[scaling.Study](succeeded(b.run(0, argv...))))
}

// medianStudy repeats a study of newton on text, since its own --repeat would keep the fastest runs.
// Of each row, it returns the sample with the median time.
func medianStudy[Row any](b *bench, rounds int, flags string, rows func(scaling.Study) []Row, seconds func(Row) float64) (medians []Row) {
	samples := repeat(rounds, func() []Row { return rows(b.study(textSpec, "--algorithm newton --repeat 1 "+flags)) })[0]
	for i := range samples[0] {
		medians = append(medians, experiment.Median(samples, func(sample []Row) float64 { return seconds(sample[i]) })[i])
	}
	return medians
}

func (b *bench) saturation() {
	const flags = "--l1-frac 0.1 --l2 1e-4 --tol 1e-3 --simulate --no-calibrate --compare newton,dave,catalyst-spy,mspg,catalyst-dvr"
	counts := []string{"1", "4", "16", "64", "256"}
	counts = counts[:b.shrunk(len(counts), 2)]
	study := b.study(synth.Spec{Kind: "text", Rows: 20_000, Features: 5000}, flags+" --ranks "+strings.Join(counts, ","))
	t := b.table("**Simulated:** where rank 0 saturates, on generated text of 5,000 features and "+
		report.Count(float64(study.Series[0].Runs[0].Entries))+" non-zeros ("+code(flags)+"). "+
		"Cells are the speed-up, and how much of the solve rank 0 is busy. More rows move the point up.",
		slices.Concat([]string{"ranks"}, counts, []string{"saturates at"})...)
	for _, series := range study.Series {
		row, point := []string{code(series.Algorithm)}, absent
		for _, r := range series.Runs {
			row = append(row, fmt.Sprintf("%.1f× (%s)", r.Speedup, report.Percent(r.Rank0Load())))
		}
		if series.SaturatesAt != nil {
			point = number(*series.SaturatesAt)
		}
		t.Add(append(row, point)...)
	}
}
