package kernels

import "slices"

// moments are the weighted sums of the 0th, 1st and 2nd powers of each column's
// non-zeros. Those that nobody wants are nil.
type moments [3][]float64

// newMoments returns n zeros for each moment that is wanted.
func newMoments(wanted moments, n int) (m moments) {
	for power := range m {
		if wanted[power] != nil {
			m[power] = make([]float64, n)
		}
	}
	return m
}

// eachPower calls add with each wanted moment and the values raised to its power.
func (m *moments) eachPower(value []float64, buffer *[]float64, add func(dst, raised []float64)) {
	raised := resize(buffer, len(value))
	if m[2] != nil {
		mul(raised, value, value)
		add(m[2], raised)
	}
	if m[1] != nil {
		add(m[1], value)
	}
	if m[0] != nil {
		for k, v := range value {
			raised[k] = indicator(v)
		}
		add(m[0], raised)
	}
}

func (m *moments) check(a Products, weight []float64) {
	_, cols := a.Dims()
	for _, moment := range m {
		if moment != nil {
			checkLength(cols, moment)
		}
	}
	checkWeights(a, weight)
}

// sumMoments adds up the moments that each thread finds in its own rows.
func sumMoments(a Products, dst moments, weight []float64, t *Team, threads int, part func(thread int) moments) {
	dst.check(a, weight)
	parts := make([]moments, threads)
	t.RunOn(threads, func(thread int) { parts[thread] = part(thread) })
	for power, total := range dst {
		clear(total)
		for _, p := range parts {
			axpy(total, 1, p[power])
		}
	}
}

// denseMoments finds the moments row by row. row may use the buffer for its result.
func denseMoments(a Products, dst moments, weight []float64, t *Team, row func(i int, buffer *[]float64) []float64) {
	rows, cols := a.Dims()
	threads := t.threadsFor(a.Stored())
	sumMoments(a, dst, weight, t, threads, func(thread int) moments {
		var m moments
		var buffer []float64
		for power := range m {
			m[power] = resize(new([]float64), cols)
		}
		for i, hi := Span(rows, threads, thread); i < hi; i++ {
			addMoments(row(i, &buffer), weightAt(weight, i), m[0], m[1], m[2])
		}
		return m
	})
}

// setAll gives every wanted moment the same values, which compute sets.
func (m *moments) setAll(compute func(dst []float64)) {
	var first []float64
	for _, moment := range m {
		if first != nil {
			copy(moment, first)
		} else if moment != nil {
			compute(moment)
			first = moment
		}
	}
}

// columnMoments finds the moments column by column. A dense column has no index.
func columnMoments(a Products, dst moments, weight []float64, t *Team, column func(j int) ([]int32, []float64)) {
	dst.check(a, weight)
	_, cols := a.Dims()
	t.eachLine(cols, a.Stored(), func(j int) {
		var count, sum, squares float64
		index, value := column(j)
		for i, v := range value {
			if index != nil {
				i = int(index[i])
			}
			w := weightAt(weight, i)
			count, sum, squares = count+w*indicator(v), sum+w*v, squares+w*v*v
		}
		for power, moment := range [...]float64{count, sum, squares} {
			if dst[power] != nil {
				dst[power][j] = moment
			}
		}
	})
}

// indicator is 1 unless v is zero. The integer lets it compile without a branch.
func indicator(v float64) float64 {
	nonzero := 0
	if v != 0 {
		nonzero = 1
	}
	return float64(nonzero)
}

func checkWeights(a Products, weight []float64) {
	if rows, _ := a.Dims(); weight != nil {
		checkLength(rows, weight)
	}
}

func weightAt(weight []float64, i int) float64 {
	if weight == nil {
		return 1
	}
	return weight[i]
}

var ones = slices.Repeat([]float64{1}, max(sparseBatch, batchRows))

// weightsAt returns the weights of a batch of rows.
func weightsAt(weight []float64, first, n int) []float64 {
	if weight == nil {
		return ones[:n]
	}
	return weight[first : first+n]
}
