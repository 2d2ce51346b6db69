package peerbench

import (
	"context"
	"math"
	"strings"
	"time"

	"proxfit/bench/harness"
)

const liblinearTrain = "liblinear-train"

// cost is LIBLINEAR's and MADPQN's C.
func (p *problem) cost() string { return harness.Float(1 / (float64(p.rows) * p.l1s[0])) }

// liblinearLoad times LIBLINEAR's loading alone: it reads the data before it refuses C = 0.
func (d *dataset) liblinearLoad(ctx context.Context) (entry, error) {
	run := func() (entry, error) {
		process, err := harness.Run(ctx, liblinearTrain, "-c", "0", d.path, d.file("liblinear.model"))
		if strings.Contains(process.Stderr, "C <= 0") {
			err = nil
		}
		return entry{whole: process.Seconds}, err
	}
	e, err := run()
	if err != nil {
		return e, err
	}
	return d.fastest(e, run)
}

func (p *problem) liblinearCommand(epsilon float64) []string {
	return []string{liblinearTrain, "-q", "-s", "6", "-c", p.cost(), "-e", harness.Float(epsilon), p.path, p.file("liblinear.model")}
}

// liblinear reports no solve time of its own, so that is the whole less the loading.
func (p *problem) liblinear(ctx context.Context) (entry, error) {
	if installed := harness.Need(liblinearTrain) == nil; !installed || p.Loss != "logistic" {
		return absent(), nil
	}
	load, err := p.liblinearLoad(ctx)
	if err != nil {
		return load, err
	}
	return p.loosest(ctx, "-e", 1e-2, math.Sqrt(10), 2*time.Minute, func(ctx context.Context, epsilon float64) (entry, [][]float64, error) {
		e := absent()
		process, err := harness.Run(ctx, p.liblinearCommand(epsilon)...)
		if e.whole, e.solve = process.Seconds, process.Seconds-load.whole; err != nil {
			return e, nil, err
		}
		w, _, err := p.readWeights(p.file("liblinear.model"))
		return e, [][]float64{w}, err
	})
}
