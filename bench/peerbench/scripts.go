package peerbench

import (
	"context"
	_ "embed"
	"encoding/binary"
	"errors"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"gonum.org/v1/gonum/floats"

	"proxfit/bench/harness"
)

var (
	//go:embed glmnet.R
	glmnetScript []byte
	//go:embed lasso.py
	lassoScript []byte
)

// scriptStart is ample for an interpreter to start and read the arrays. It is not held against a peer that times out.
const scriptStart = 10 * time.Second

// glmnet runs it on the problem's own values of l1, after a lead-in of the given length from the largest.
func (p *problem) glmnet(ctx context.Context, leadIn int, limit time.Duration) (entry, error) {
	if _, err := harness.Run(ctx, "Rscript", "-e", "find.package('glmnet')"); err != nil {
		return absent(), nil //nolint:nilerr // it is not installed
	}
	l1s := p.l1s
	if leadIn > 0 {
		l1s = append(floats.LogSpan(make([]float64, leadIn+1), l1s[0]/p.frac, l1s[0])[:leadIn], l1s...)
	}
	return p.script(ctx, "Rscript", glmnetScript, "thresh", 1e-6, l1s, limit)
}

func (p *problem) scikitLearn(ctx context.Context) (entry, error) {
	if _, err := harness.Run(ctx, p.env.Python, "-c", "import sklearn"); err != nil || p.Loss != "squared" {
		return absent(), nil //nolint:nilerr // it is not installed; and its logistic l1 solver is LIBLINEAR
	}
	return p.script(ctx, p.env.Python, lassoScript, "tol", 1e-2, p.l1s, time.Minute)
}

// script runs a peer that is a library. Only the call that fits is timed.
func (p *problem) script(ctx context.Context, interpreter string, script []byte, flag string, first float64, l1s []float64, limit time.Duration) (entry, error) {
	if err := errors.Join(p.writeArrays(), os.WriteFile(p.file("script"), script, 0o600)); err != nil {
		return absent(), err
	}
	return p.loosest(ctx, flag, first, 10, limit+scriptStart, func(ctx context.Context, setting float64) (entry, [][]float64, error) {
		argv := []string{interpreter, p.file("script"), p.dir, p.Loss, harness.Float(setting)}
		for _, l1 := range l1s {
			argv = append(argv, harness.Float(l1))
		}
		e := absent()
		process, err := harness.Run(ctx, argv...)
		if e.solve = limit.Seconds(); err != nil {
			return e, nil, err
		}
		if e.solve, err = strconv.ParseFloat(strings.TrimSpace(process.Stdout), 64); err != nil {
			return e, nil, err
		}
		raw, err := os.ReadFile(p.file("weights"))
		all := make([]float64, len(raw)/8)
		for i := range all {
			all[i] = math.Float64frombits(binary.NativeEndian.Uint64(raw[8*i:]))
		}
		weights := slices.Collect(slices.Chunk(all, p.cols))
		return e, weights[min(len(l1s)-len(p.l1s), len(weights)):], err
	})
}

// writeArrays saves the data by columns, as raw arrays.
func (d *dataset) writeArrays() error {
	if _, err := os.Stat(d.file("labels")); err == nil {
		return nil
	}
	const batch = 1000
	start, column := []int32{0}, make([]float64, d.rows)
	var index []int32
	var value []float64
	for first := 0; first < d.cols; first += batch {
		var cols []int32
		for j := first; j < min(first+batch, d.cols); j++ {
			cols = append(cols, int32(j))
		}
		block := d.matrix.Columns(cols, nil)
		for k := range cols {
			block.ColumnAxpy(column, 1, k)
			for i, v := range column {
				if v != 0 {
					index, value, column[i] = append(index, int32(i)), append(value, v), 0
				}
			}
			start = append(start, int32(len(index)))
		}
	}
	return errors.Join(writeArray(d.file("start"), start), writeArray(d.file("index"), index),
		writeArray(d.file("value"), value), writeArray(d.file("labels"), d.labels))
}

func writeArray[T int32 | float64](path string, array []T) error {
	raw, err := binary.Append(nil, binary.NativeEndian, array)
	if err != nil {
		return err
	}
	return os.WriteFile(path, raw, 0o600)
}
