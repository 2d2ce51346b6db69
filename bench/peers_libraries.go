package main

import (
	_ "embed"
	"os"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/experiment"
	"proxfit/internal/memory"
)

var (
	//go:embed glmnet.R
	glmnetScript []byte
	//go:embed estimator.py
	estimatorScript []byte
	//go:embed prox_newton.py
	skglmScript []byte
)

// glmnet solves for some warm starts, from the largest l1 down, and then for the problem's own values.
func (r *reference) glmnet(warmStarts int, limit time.Duration) entry {
	if r.run(0, "Rscript", "-e", "find.package('glmnet')").Err != nil {
		return noEntry
	}
	l1s := r.l1s
	if warmStarts > 0 {
		l1s = append(floats.LogSpan(make([]float64, warmStarts+1), l1s[0]/r.frac, l1s[0])[:warmStarts], l1s...)
	}
	return r.library("Rscript", glmnetScript, "thresh", 1e-6, l1s, limit)
}

// scikitLearn takes only the lasso, since its logistic l1 solver is LIBLINEAR.
func (r *reference) scikitLearn() entry {
	if r.loss != "squared" || r.run(0, r.Python, "-c", "import sklearn").Err != nil {
		return noEntry
	}
	return r.library(r.Python, estimatorScript, "tol", 1e-2, r.l1s, time.Minute)
}

// skglm runs its proximal Newton method, or for the lasso its coordinate descent. Compiling them is not timed.
func (r *reference) skglm(limit time.Duration) entry {
	const compiling = 40 * time.Second
	if r.Skglm == "" {
		return noEntry
	}
	check(os.Setenv("PYTHONPATH", r.Skglm))
	e := r.library(r.Python, skglmScript, "tol", 1e-3, r.l1s, limit+compiling)
	if e.timedOut {
		e.solve = limit.Seconds()
	}
	return e
}

// library runs a peer through a script, which times only the call that fits.
func (r *reference) library(interpreter string, script []byte, option string, first float64, l1s []float64, limit time.Duration) entry {
	r.writeColumns()
	r.write("script", script)
	return r.loosest(peer{
		option: option, first: first, factor: 10, limit: limit + r.startUp(), atLimit: cost{whole: nan, solve: limit.Seconds()},
		command: func(setting string) []string {
			argv := []string{interpreter, r.in("script"), r.dir, r.loss, setting}
			for _, l1 := range l1s {
				argv = append(argv, exact(l1))
			}
			return argv
		},
		read: func(process experiment.Process) (entry, [][]float64) {
			weights := r.readWeights()
			e := entry{cost: cost{whole: process.Seconds, solve: parseFloat(process.Stdout)}, bytes: nan}
			return e, weights[min(len(l1s)-len(r.l1s), len(weights)):]
		},
	})
}

// readWeights returns the models that a script has written.
func (r *reference) readWeights() [][]float64 {
	return slices.Collect(slices.Chunk(memory.Recast[float64](must(os.ReadFile(r.in("weights")))), r.width()))
}

// startUp is ample for an interpreter to start and read the arrays.
func (r *reference) startUp() time.Duration {
	const least, perEntry = 5 * time.Second, 250 * time.Nanosecond
	return least + perEntry*time.Duration(r.data.NonZeros)
}

// writeColumns saves the data in CSC form, as raw arrays.
func (r *reference) writeColumns() {
	if exists(r.in("labels")) {
		return
	}
	cols := make([]int32, r.cols)
	for j := range cols {
		cols[j] = int32(j)
	}
	block, start, column := r.data.Matrix.Columns(cols, nil), []int32{0}, make([]float64, r.rows)
	var index []int32
	var value []float64
	for j := range cols {
		block.ColumnAxpy(column, 1, j)
		for i, v := range column {
			if v != 0 {
				index, value, column[i] = append(index, int32(i)), append(value, v), 0
			}
		}
		start = append(start, int32(len(index)))
	}
	r.write("start", memory.Bytes(start))
	r.write("index", memory.Bytes(index))
	r.write("value", memory.Bytes(value))
	r.write("events", memory.Bytes(r.data.Events))
	r.write("labels", memory.Bytes(r.data.Labels))
}
