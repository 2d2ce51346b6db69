package glm

import (
	"slices"

	"proxfit/internal/halo"
	"proxfit/internal/objective"
	"proxfit/kernels"
)

// byOwners is the layout in which each rank has some rows, and the part of every point whose features it owns.
type byOwners struct {
	inParts
	matrix  *halo.Matrix
	columns []int32 // of the ascending features
	private bool    // the matrix's values are not the caller's
}

func spreadFeatures(parts inParts, census *halo.Census, adopted bool) *byOwners {
	matrix, features := census.Spread()
	parts.features = features
	return &byOwners{inParts: parts, matrix: matrix, columns: sortWithPlaces(features), private: adopted}
}

// blocks has nothing to return, since this layout takes neither groups nor weights.
func (*byOwners) blocks(*Objective) (*objective.Groups, []float64, error) { return nil, nil, nil }

func (b *byOwners) scaled(scale []float64) kernels.Block {
	if values := &b.matrix.Rows.Value; !b.private {
		values.Data = slices.Clone(values.Data)
	}
	b.matrix.ScaleColumns(scale, b.Team)
	return b.matrix
}

func (b *byOwners) rescaled(scale []float64) kernels.Block { return b.scaled(scale) }

func (b *byOwners) margins(dst []float64, rows []int, point objective.Point) {
	w := make([]float64, len(b.columns))
	point.Scatter(w)
	rowMargins(b.Share, dst, rows, b.matrix.Rows, b.matrix.Scatter(w), point.Intercept)
}

func (b *byOwners) toLocal(p objective.Point) objective.Point {
	w := make([]float64, len(b.columns))
	p = p.Restrict(b.features)
	for k, place := range p.Index {
		w[b.columns[place]] = p.Value[k]
	}
	return objective.NewPoint(w, p.Intercept)
}

func (b *byOwners) toGlobal(p objective.Point) objective.Point {
	w := make([]float64, len(b.columns))
	p.Scatter(w)
	p.Index, p.Value = make([]int32, 0, len(p.Index)), make([]float64, 0, len(p.Index))
	for place, j := range b.columns {
		if w[j] != 0 {
			p.Index, p.Value = append(p.Index, b.features[place]), append(p.Value, w[j])
		}
	}
	return p
}
