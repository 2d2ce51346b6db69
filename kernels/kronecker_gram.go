package kernels

import (
	"math"
	"math/bits"
	"slices"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"
)

const (
	// weakCoupling is the share of a score's mean curvature below which two classes are taken not to meet in a row.
	weakCoupling = 0.005
	// A sample has about so many rows for each column, and at least leastSample.
	rowsPerColumn, leastSample = 40, 4000
	// blockRows are gathered at a time, and stay in cache.
	blockRows = 512
	// sparseGramBelow is the density under which multiplying each row's entries beats gathering dense blocks.
	sparseGramBelow = 0.04
)

// A kroneckerGram is one call of Gram.
type kroneckerGram struct {
	*Kronecker
	dst              []float64
	from, cols       int
	diagonal, factor []float64 // from softmaxTerms
	least            float64   // coupling that counts
	// By class: its columns of the result, and their columns in [1 A].
	columns, features [][]int
}

// Gram implements [Selection], but is not exact. Of many dense rows it takes a sample, and between two classes it leaves out
// the rows where they are hardly confused. The result is positive semidefinite, but lines from different calls need not be.
func (a *Kronecker) Gram(dst, weight []float64, from int, t *Team) {
	_, cols := a.Dims()
	checkLength(cols*cols, dst)
	g := &kroneckerGram{Kronecker: a, dst: dst, from: from, cols: cols, columns: make([][]int, a.classes), features: make([][]int, a.classes)}
	g.diagonal, g.factor = a.softmaxTerms(a.orOnes(weight))
	for k := range cols {
		j := k
		if a.picked != nil {
			j = int(a.picked[k])
		}
		c := j % a.stride
		g.columns[c], g.features[c] = append(g.columns[c], k), append(g.features[c], j/a.stride)
	}
	for k := from; k < cols; k++ {
		clear(dst[k*cols:][:k+1])
	}
	n, d := a.base.Dims()
	sparse, exact := float64(a.base.Stored()) < sparseGramBelow*float64(n)*float64(d), []float64(nil)
	size := max(rowsPerColumn*cols, leastSample)
	g.least = weakCoupling * floats.Sum(g.diagonal) / float64(a.classes*max(1, min(n, size)))
	if !sparse && size < n {
		exact = make([]float64, cols)
		a.sumPowers(exact, g.diagonal, 2, t)
		g.sample(size)
	}
	// Each thread takes the blocks of one class after another, so no sum depends on which does.
	var next atomic.Int64
	t.RunOn(t.threadsFor(a.Stored()), func(int) {
		for c := a.classes - int(next.Add(1)); c >= 0; c = a.classes - int(next.Add(1)) {
			for other := 0; other <= c; other++ {
				g.block(c, other, sparse)
			}
		}
	})
	for k := from; k < len(exact); k++ { // the sample may have missed a rare column
		dst[k*cols+k] = max(dst[k*cols+k], exact[k])
	}
}

// sample keeps each row with a chance in proportion to its curvature, and raises its weights to match. It is systematic, so it repeats.
func (g *kroneckerGram) sample(size int) {
	spacing, due := floats.Sum(g.diagonal)/float64(size), 0.5
	for at := 0; at < len(g.diagonal) && spacing > 0; at += g.classes {
		diagonal, factor := g.diagonal[at:][:g.classes], g.factor[at:][:g.classes]
		chance, gain := min(1, floats.Sum(diagonal)/spacing), 0.0
		due += chance
		if due >= 1 {
			due, gain = due-1, 1/chance
		}
		scale(diagonal, gain)
		scale(factor, math.Sqrt(gain))
	}
}

// block finds the entries between two classes.
func (g *kroneckerGram) block(c, other int, sparse bool) {
	if len(g.columns[c]) == 0 || len(g.columns[other]) == 0 {
		return
	}
	// The other's features come first, and those that only c has after them, so that only the lines of c's are needed.
	features := slices.DeleteFunc(slices.Clone(g.features[other]), func(j int) bool { return slices.Contains(g.features[c], j) })
	first := len(features)
	features = append(features, g.features[c]...)
	n, slot := len(features), slices.Repeat([]int32{int32(len(features))}, g.width()/g.stride)
	for k, j := range features {
		slot[j] = int32(k)
	}
	sums, sign := make([]float64, n*n), -1.0
	if c == other {
		sign = 1
	}
	if sparse {
		g.addSparse(sums, slot, n, c, other)
	} else {
		g.addDense(sums, slot, n, first, c, other)
	}
	for p, line := range g.columns[c] {
		for q, column := range g.columns[other] {
			if j, k := first+p, int(slot[g.features[other][q]]); max(line, column) >= g.from {
				g.dst[max(line, column)*g.cols+min(line, column)] = sign * sums[max(j, k)*n+min(j, k)]
			}
		}
	}
}

// eachRow visits the rows in which two classes meet, with the size of their term.
func (g *kroneckerGram) eachRow(c, other int, visit func(weight float64, index []int32, value []float64)) {
	var buffer []float64
	for i, at := 0, 0; at < len(g.factor); i, at = i+1, at+g.classes {
		weight, least := g.factor[at+c]*g.factor[at+other], g.least
		if c == other {
			weight, least = g.diagonal[at+c], 0
		}
		if weight > least {
			index, value := g.row(i, &buffer)
			visit(weight, index, value)
		}
	}
}

// addDense adds to the lines from first on of the n×n sums. slot gives a column of [1 A] its place, or n.
func (g *kroneckerGram) addDense(sums []float64, slot []int32, n, first, c, other int) {
	rows, weights, term := make([]float64, blockRows*n+1), make([]float64, 0, blockRows), make([]float64, n*n)
	flush := func() {
		(&Dense{Rows: len(weights), Cols: n, Value: rows[:len(weights)*n]}).Gram(term, weights, first, nil)
		axpy(sums[first*n:], 1, term[first*n:])
		weights = weights[:0]
	}
	g.eachRow(c, other, func(weight float64, index []int32, value []float64) {
		row, slots := rows[len(weights)*n:][:n+1], slot[g.ones:] // what is not wanted lands on the next row
		clear(row)
		if g.ones > 0 {
			row[slot[0]] = 1
		}
		for k, j := range index {
			row[slots[j]] = value[k]
		}
		weights = append(weights, weight)
		if len(weights) == blockRows {
			flush()
		}
	})
	flush()
}

// addSparse is addDense for rows with few entries.
func (g *kroneckerGram) addSparse(sums []float64, slot []int32, n, c, other int) {
	places, values := make([]int, n+1), make([]float64, n+1)
	g.eachRow(c, other, func(weight float64, index []int32, value []float64) {
		kept := 0
		if g.ones > 0 && int(slot[0]) < n {
			places[0], values[0], kept = int(slot[0]), 1, 1
		}
		for k, j := range index {
			places[kept], values[kept] = int(slot[g.ones+int(j)]), value[k]
			kept += int(uint(places[kept]-n) >> (bits.UintSize - 1))
		}
		for p, j := range places[:kept] {
			for q, k := range places[:p+1] {
				sums[max(j, k)*n+min(j, k)] += weight * values[p] * values[q]
			}
		}
	})
}
