package kernels

// moments are one column's running sums.
type moments struct{ count, sum, squares float64 }

func (m moments) with(value, weight float64) moments {
	if value != 0 {
		m.count += weight
	}
	return moments{m.count, m.sum + weight*value, m.squares + weight*value*value}
}

func weightAt(weight []float64, i int) float64 {
	if weight == nil {
		return 1
	}
	return weight[i]
}

func checkMoments(a Block, count, sum, squares, weight []float64) {
	rows, cols := a.Dims()
	checkLength(cols, count, sum, squares)
	if weight != nil {
		checkLength(rows, weight)
	}
}

// sumMoments adds up the moments that each thread finds in its own rows.
func sumMoments(a Block, count, sum, squares, weight []float64, t *Team, threads int, part func(thread int, m []moments)) {
	checkMoments(a, count, sum, squares, weight)
	parts := make([][]moments, threads)
	t.run(threads, func(thread int) {
		parts[thread] = make([]moments, len(count))
		part(thread, parts[thread])
	})
	clear(count)
	clear(sum)
	clear(squares)
	for _, p := range parts {
		for j, m := range p {
			count[j] += m.count
			sum[j] += m.sum
			squares[j] += m.squares
		}
	}
}
