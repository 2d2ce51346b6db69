package kernels

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// A matrix is the plain reference for all layouts.
type matrix struct {
	rows, cols int
	value      []float64
}

func randomMatrix(rng *rand.Rand, rows, cols int, density float64) matrix {
	return matrix{rows, cols, tabulate(rows*cols, func(k int) float64 {
		if i := k / cols; i%11 == 3 || rng.Float64() >= density { // some rows are empty
			return 0
		}
		return rng.NormFloat64()
	})}
}

func (m matrix) at(i, j int) float64 { return m.value[i*m.cols+j] }

func (m matrix) transposed() matrix {
	return matrix{m.cols, m.rows, tabulate(len(m.value), func(k int) float64 { return m.at(k%m.rows, k/m.rows) })}
}

func (m matrix) times(x []float64) []float64 {
	return tabulate(m.rows, func(i int) float64 { return sumOf(m.cols, func(j int) float64 { return m.at(i, j) * x[j] }) })
}

func (m matrix) csr() *CSR {
	a := &CSR{Rows: m.rows, Cols: m.cols, Start: []int{0}}
	for i := range m.rows {
		for j := range m.cols {
			if v := m.at(i, j); v != 0 {
				a.Index, a.Value = append(a.Index, int32(j)), append(a.Value, v)
			}
		}
		a.Start = append(a.Start, len(a.Index))
	}
	return a
}

func (m matrix) layouts(t *testing.T) []Block {
	t.Helper()
	flipped := m.transposed()
	byRow, byColumn := m.csr(), flipped.csr()
	return append([]Block{
		&CSR{m.rows, m.cols, byRow.Start, byRow.Index, guarded(t, byRow.Value)},
		&CSC{m.rows, m.cols, byColumn.Start, byColumn.Index, guarded(t, byColumn.Value)},
		&Dense{m.rows, m.cols, guarded(t, m.value)},
		&DenseColumns{m.rows, m.cols, guarded(t, flipped.value)},
	}, m.packedLayouts()...)
}

// packedLayouts returns the matrix in the narrowest form that holds it.
func (m matrix) packedLayouts() (layouts []Block) {
	a := m.csr()
	for form := Ones; layouts == nil; form++ {
		if values := NewPacked(form, len(a.Value)); values.Store(0, a.Value) {
			dense := &PackedDense{m.rows, m.cols, NewPacked(max(form, Int8), m.rows*Stride(m.cols))}
			for i := range m.rows {
				dense.Value.Store(i*Stride(m.cols), m.value[i*m.cols:][:m.cols])
			}
			byRows := &DenseView{m.rows, m.cols, NewPacked(dense.Value.Form, len(m.value)), false}
			byColumns := &DenseView{m.rows, m.cols, NewPacked(dense.Value.Form, len(m.value)), true}
			byRows.Value.Store(0, m.value)
			byColumns.Value.Store(0, m.transposed().value)
			layouts = []Block{&PackedCSR{m.rows, m.cols, a.Start, a.Index, values}, dense, byRows, byColumns}
		}
	}
	return layouts
}

// mapped applies f to the non-zeros.
func (m matrix) mapped(f func(float64) float64) matrix {
	return matrix{m.rows, m.cols, tabulate(len(m.value), func(k int) float64 { return indicator(m.value[k]) * f(m.value[k]) })}
}

var narrowings = []func(float64) float64{
	func(float64) float64 { return 1 },
	func(v float64) float64 { return min(max(math.Round(60*v), math.MinInt8), math.MaxInt8) },
	func(v float64) float64 { return float64(float32(v)) },
}

func TestStoreRefusesWhatAFormWouldRound(t *testing.T) {
	for x, narrowest := range map[float64]Form{1: Ones, 0: Int8, -128: Int8, 127: Int8, 128: Float32, 257: Float32, 0.5: Float32, 1<<24 + 1: Float64, 0.1: Float64, 1e300: Float64} {
		for form := Ones; form <= Float64; form++ {
			p := NewPacked(form, 3)
			if exact := p.Store(1, []float64{1, x}); exact != (form >= narrowest) || exact && p.At(2) != x {
				t.Errorf("%v in form %d: exact is %v, and it reads back as %v", x, form, exact, p.At(2))
			}
		}
	}
}

func TestFirstNotFinite(t *testing.T) {
	const n = 70_001
	teams := testTeams(t)
	eachISA(t, func(t *testing.T) {
		for _, form := range []Form{Float32, Float64} {
			for _, team := range teams {
				p, want := NewPacked(form, n), -1
				for _, k := range []int{n - 1, 40_000, 2048, 2047, 0, 0} {
					if got := p.FirstNotFinite(team); got != want {
						t.Errorf("form %d: got %d, want %d", form, got, want)
					}
					p.Store(k, []float64{[]float64{math.Inf(-1), math.NaN()}[k%2]})
					want = k
				}
			}
		}
	})
}

func TestFirstUnsorted(t *testing.T) {
	rng, teams := seeded(), testTeams(t)
	a := randomMatrix(rng, 700, 257, 0.3).csr().Packed()
	eachISA(t, func(t *testing.T) {
		for trial := range 300 {
			k, want := rng.IntN(len(a.Index)), a.Rows
			before := a.Index[k]
			a.Index[k] = []int32{-1, 257, math.MinInt32, math.MaxInt32, a.Index[max(0, k-1)], before + 1, before}[trial%7]
			for i := a.Rows - 1; i >= 0; i-- {
				row := slices.Concat([]int32{-1}, a.Index[a.Start[i]:a.Start[i+1]], []int32{257})
				if !slices.IsSorted(row) || len(slices.Compact(slices.Clone(row))) < len(row) {
					want = i
				}
			}
			if got := a.FirstUnsorted(teams[trial%3]); got != want {
				t.Fatalf("with %d at %d: got row %d, want %d", a.Index[k], k, got, want)
			}
			a.Index[k] = before
		}
	})
}

// eachBlock tests every layout of matrices that are empty, tiny, and large
// enough in either direction for each way of sharing them among threads.
func eachBlock(t *testing.T, test func(t *testing.T, m matrix, a Block, team *Team)) {
	t.Helper()
	rng := seeded()
	matrices := []matrix{
		{0, 0, nil}, {0, 5, nil}, {5, 0, nil},
		randomMatrix(rng, 1, 1, 1), randomMatrix(rng, 6, 9, 0), randomMatrix(rng, 37, 13, 0.5),
		randomMatrix(rng, 403, 301, 0.9), randomMatrix(rng, 1201, 257, 0.15),
		randomMatrix(rng, 9001, 7, 0.9), randomMatrix(rng, 9, 9001, 0.9),
	}
	plain := len(matrices)
	for _, narrow := range narrowings {
		matrices = append(matrices, matrices[5].mapped(narrow), randomMatrix(rng, 403, 131, 0.7).mapped(narrow), randomMatrix(rng, 700, 257, 0.15).mapped(narrow))
	}
	teams := testTeams(t)
	eachISA(t, func(t *testing.T) {
		for k, m := range matrices {
			layouts := m.packedLayouts()
			if k < plain {
				layouts = m.layouts(t)
			}
			for _, a := range layouts {
				for _, team := range teams {
					t.Run(fmt.Sprintf("%T %dx%d on %d", a, m.rows, m.cols, team.Size()), func(t *testing.T) { test(t, m, a, team) })
				}
			}
		}
	})
}

// stale returns a destination whose old contents must not reach the result.
func stale(t *testing.T, n int) []float64 {
	t.Helper()
	return guarded(t, slices.Repeat([]float64{math.NaN()}, n))
}

func TestProductsAndMoments(t *testing.T) {
	eachBlock(t, func(t *testing.T, m matrix, a Block, team *Team) {
		checkProducts(t, m, a, team)
		checkEachMoment(t, m, a, team)
	})
}

func checkProducts(t *testing.T, m matrix, a Products, team *Team) {
	t.Helper()
	rng := seeded()
	x, r := guarded(t, normals(rng, m.cols)), guarded(t, normals(rng, m.rows))
	for j := 1; j < len(x); j += 3 {
		x[j] = 0
	}
	byRow, byColumn, flipped, margins := stale(t, m.rows), stale(t, m.cols), m.transposed(), m.times(x)
	a.MulVec(byRow, x, team)
	assertClose(t, "MulVec", byRow, margins)
	a.MulTransVec(byColumn, r, team)
	assertClose(t, "MulTransVec", byColumn, flipped.times(r))

	visits := make([]float64, m.rows)
	link := func(_, first int, z []float64) {
		for i := range z {
			z[i] = math.Sin(z[i]) + r[first+i]
			visits[first+i]++
		}
	}
	a.Gradient(byColumn, x, link, team)
	assertClose(t, "Gradient", byColumn, flipped.times(tabulate(m.rows, func(i int) float64 { return math.Sin(margins[i]) + r[i] })))
	assertClose(t, "calls of the link", visits, slices.Repeat([]float64{1}, m.rows))

	again := stale(t, m.cols)
	a.Gradient(again, x, link, team)
	if !slices.Equal(again, byColumn) {
		t.Error("a second Gradient gave other bits")
	}
}

func TestSingleLines(t *testing.T) {
	eachBlock(t, func(t *testing.T, m matrix, a Block, team *Team) {
		if team != nil {
			return
		}
		var dot func(int, []float64) float64
		var axpy func([]float64, float64, int)
		switch a := a.(type) {
		case RowBlock:
			dot, axpy = a.RowDot, a.RowAxpy
			assertClose(t, "RowNormSquared", tabulate(m.rows, a.RowNormSquared),
				tabulate(m.rows, func(i int) float64 { return sumOf(m.cols, func(j int) float64 { return m.at(i, j) * m.at(i, j) }) }))
		case ColumnBlock:
			dot, axpy, m = a.ColumnDot, a.ColumnAxpy, m.transposed()
			if stored := sumOf(m.rows, func(j int) float64 { return float64(a.ColumnStored(j)) }); int(stored) != a.Stored() {
				t.Errorf("the columns store %v entries, and the block %d", stored, a.Stored())
			}
		}
		x, factors, sum := guarded(t, normals(seeded(), m.cols)), normals(seeded(), m.rows), guarded(t, make([]float64, m.cols))
		assertClose(t, "dot", tabulate(m.rows, func(i int) float64 { return dot(i, x) }), m.times(x))
		for i, factor := range factors {
			axpy(sum, factor, i)
		}
		assertClose(t, "axpy", sum, m.transposed().times(factors))
	})
}

func checkEachMoment(t *testing.T, m matrix, a Products, team *Team) {
	t.Helper()
	for _, weight := range [][]float64{nil, normals(seeded(), m.rows)} {
		moments := [3][]float64{stale(t, m.cols), stale(t, m.cols), stale(t, m.cols)}
		a.Moments(moments[0], moments[1], moments[2], weight, team)
		want := [3][]float64{make([]float64, m.cols), make([]float64, m.cols), make([]float64, m.cols)}
		for k, v := range m.value {
			for power, term := 0, weightAt(weight, k/m.cols); v != 0 && power < 3; power, term = power+1, term*v {
				want[power][k%m.cols] += term
			}
		}
		for power := range moments {
			assertClose(t, fmt.Sprint("moment ", power), moments[power], want[power])
		}
		squares := stale(t, m.cols)
		a.Moments(nil, nil, squares, weight, team)
		assertClose(t, "squares alone", squares, want[2])
	}
}

func TestScaleColumns(t *testing.T) {
	eachBlock(t, func(t *testing.T, m matrix, a Block, team *Team) {
		scale, got := normals(seeded(), m.cols), stale(t, m.rows)
		a.ScaleColumns(scale, team)
		a.MulVec(got, slices.Repeat([]float64{1}, m.cols), nil)
		assertClose(t, "row sums", got, m.times(scale))
		a.ScaleColumns(tabulate(m.cols, func(j int) float64 { return 1 / scale[j] }), team)
	})
}

func TestColumns(t *testing.T) {
	eachBlock(t, func(t *testing.T, m matrix, a Block, team *Team) {
		rng := seeded()
		for _, share := range []float64{0, 0.1, 1} {
			var cols []int32
			var picked []float64
			x := make([]float64, m.cols)
			for j := range x {
				if rng.Float64() < share {
					x[j] = rng.NormFloat64()
					cols, picked = append(cols, int32(j)), append(picked, x[j])
				}
			}
			b, got := a.Columns(cols, team), stale(t, m.rows)
			b.MulVec(got, picked, nil)
			assertClose(t, "product with the copy", got, m.times(x))
			if b, ok := b.(*CSC); ok {
				for j := range b.Cols {
					if index, _ := b.column(j); !slices.IsSorted(index) {
						t.Fatalf("the rows of column %d do not ascend", j)
					}
				}
			}
		}
	})
}

func TestColumnBlocksSkipZeroCoefficients(t *testing.T) {
	eachISA(t, func(t *testing.T) {
		for _, a := range (matrix{1, 2, []float64{math.NaN(), 3}}).layouts(t) {
			if _, ok := a.(ColumnBlock); ok {
				got := stale(t, 1)
				a.MulVec(got, []float64{0, 2}, nil)
				assertClose(t, "MulVec", got, []float64{6})
			}
		}
	})
}

func TestWrongLengthsPanic(t *testing.T) {
	two, three := make([]float64, 2), make([]float64, 3)
	assertPanics(t, "Dot", func() { Dot(three, two) })
	assertPanics(t, "Logistic", func() { Logistic(three, three, three, two) })
	for _, a := range randomMatrix(seeded(), 3, 3, 1).layouts(t) {
		assertPanics(t, "MulVec", func() { a.MulVec(three, two, nil) })
		assertPanics(t, "MulTransVec", func() { a.MulTransVec(two, three, nil) })
		assertPanics(t, "Gradient", func() { a.Gradient(two, three, func(int, int, []float64) {}, nil) })
		switch a := a.(type) {
		case RowBlock:
			assertPanics(t, "RowAxpy", func() { a.RowAxpy(three[:2], 1, 0) })
		case ColumnBlock:
			assertPanics(t, "ColumnDot", func() { a.ColumnDot(0, three[:2]) })
		}
	}
}
