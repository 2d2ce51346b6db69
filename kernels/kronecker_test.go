package kernels

import (
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// randomRows returns one matrix written out with a column of ones, and without them in each form.
func randomRows(rng *rand.Rand, rows, cols int, density float64) (*mat.Dense, []RowBlock) {
	withOnes, dense, sparse := mat.NewDense(rows, cols+1, nil), &Dense{Rows: rows, Cols: cols}, &CSR{Rows: rows, Cols: cols, Start: []int{0}}
	packed := &PackedDense{Rows: rows, Cols: cols, Value: NewPacked(Int8, rows*Stride(cols))}
	for i := range rows {
		row := withOnes.RawRowView(i)
		row[0] = 1
		for j := range cols {
			if rng.Float64() < density {
				row[j+1] = float64(rng.IntN(9) - 4)
				sparse.Index, sparse.Value = append(sparse.Index, int32(j)), append(sparse.Value, row[j+1])
			}
		}
		dense.Value, sparse.Start = append(dense.Value, row[1:]...), append(sparse.Start, len(sparse.Index))
		packed.Value.Store(i*Stride(cols), row[1:])
	}
	return withOnes, []RowBlock{dense, sparse, sparse.Packed(), packed}
}

func TestKroneckerAgreesWithTheProductWrittenOut(t *testing.T) {
	eachISA(t, func(t *testing.T) {
		const rows, cols = 600, 30
		rng, teams := seeded(), testTeams(t)
		for trial, classes := range []int{2, 3, 8, 11, 4, 5} {
			withOnes, forms := randomRows(rng, rows, cols, []float64{0.02, 0.6, 0.3}[trial%3])
			var whole mat.Dense
			whole.Kronecker(withOnes.Slice(0, rows, trial%2, cols+1), mat.NewDiagDense(classes, slices.Repeat([]float64{1}, classes)))
			for form, base := range forms {
				a, team := NewKronecker(base, classes, trial%2 == 0), teams[(trial+form)%len(teams)]
				height, width := whole.Dims()
				picked, part := make([]int32, 25), mat.NewDense(height, 25, nil)
				for k, j := range rng.Perm(width)[:len(picked)] {
					picked[k] = int32(j)
					part.SetCol(k, mat.Col(nil, j, &whole))
				}
				expectWrittenOut(t, a, &whole, team)
				selection := a.Select(picked, nil, team)
				expectWrittenOut(t, selection, part, team)
				expectSoftmaxGram(t, selection, part, classes, team)
			}
		}
	})
}

func expectWrittenOut(t *testing.T, a Products, want *mat.Dense, team *Team) {
	t.Helper()
	rows, cols := want.Dims()
	x, r, z, g := guarded(t, normals(seeded(), cols)), guarded(t, normals(seeded(), rows)), guarded(t, make([]float64, rows)), guarded(t, make([]float64, cols))
	var product, transposed mat.VecDense
	product.MulVec(want, mat.NewVecDense(cols, x))
	transposed.MulVec(want.T(), mat.NewVecDense(rows, r))
	a.MulVec(z, x, team)
	a.MulTransVec(g, r, team)
	assertClose(t, "MulVec", z, product.RawVector().Data)
	assertClose(t, "MulTransVec", g, transposed.RawVector().Data)
}

// The weights are so even that no coupling is left out.
func expectSoftmaxGram(t *testing.T, a Selection, written *mat.Dense, classes int, team *Team) {
	t.Helper()
	const from = 4
	rows, cols := written.Dims()
	rng, weights, curved := seeded(), make([]float64, rows), mat.NewDense(rows, cols, nil)
	for i := 0; i < rows; i += classes {
		u, mean := weights[i:][:classes], make([]float64, cols)
		for c := range u {
			u[c] = 1 + rng.Float64()
			floats.AddScaled(mean, u[c], written.RawRowView(i+c))
		}
		for c := range u {
			floats.Scale(u[c], floats.AddScaledTo(curved.RawRowView(i+c), written.RawRowView(i+c), -1/floats.Sum(u), mean))
		}
	}
	var want mat.Dense
	want.Mul(written.T(), curved)
	got, squares := make([]float64, cols*cols), make([]float64, cols)
	a.Gram(got, weights, from, team)
	a.Moments(nil, nil, squares, weights, team)
	for j := from; j < cols; j++ {
		assertClose(t, "Gram", got[j*cols:][:j+1], want.RawRowView(j)[:j+1])
		assertClose(t, "Moments", squares[j:j+1], want.RawRowView(j)[j:j+1])
	}
}
