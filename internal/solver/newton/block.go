package newton

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/halo"
	"proxfit/internal/objective"
	"proxfit/internal/optim"
	"proxfit/kernels"
	"proxfit/mpi"
)

// blockDiagonal approximates the Hessian by a dense block for some features and the intercept, and by its diagonal for
// the rest. The block's members are the commonest features, through which one-hot fields are collinear, and those that keep
// moving when the rest have settled, as nearly equal columns do. Only rank 0 has the block. All methods are collective.
type blockDiagonal struct {
	*ownedIterate
	params *BlockParams
	matrix *halo.Part
	step   []float64 // 1/diagonal; 0 for the members
	weight float64   // of all rows

	common []int32   // this rank's, ascending
	anchor []float64 // x at the last measurement
	stay   []float64 // the measurements for which a feature that moved is still a member

	members      []int32   // this rank's, ascending
	memberStep   []float64 // their 1/diagonal
	first, count int       // their place among all ranks', and the number of those
	intercept    int       // its place, or −1

	nested  *nested // only without l1
	sampler rowSampler
	hessian []float64 // count×count
	block   subproblem
}

// follow changes the working set from some columns to others, of which matrix is the copy.
// It takes as many common features as make a factorisation, which is serial, cost a few passes.
func (b *blockDiagonal) follow(matrix *halo.Part, from, to []int32) {
	p := b.params
	b.matrix, b.step, b.common = matrix, b.newVector(), b.common[:0]
	if b.Penalty.L1 > 0 {
		b.nested = nil
		b.anchor, b.stay = carry(b.anchor, from, to), carry(b.stay, from, to)
	} else {
		b.anchor, b.stay, b.nested = nil, nil, b.findNested(to, p.Nesting)
	}
	shares := b.step[:b.size()]
	matrix.Moments(shares, nil, nil, b.RowWeights(), b.Team)
	b.Charge(matrix, 1)
	perCore, cube := b.Sum(float64(matrix.Stored()))/float64(b.Comm.Size()*b.Team.Size()), p.Cube
	b.sampler.perColumn = p.Rows
	if b.Penalty.L1 == 0 {
		cube, b.sampler.perColumn = p.RidgeCube, p.RidgeRows
		// A family joins the block whole, or not at all.
		b.nested.toChildren(func(_ int, j int32) float64 { return shares[j] }, func(_ int, j int32, parent float64) { shares[j] = parent })
	}
	const bytesPerEntry = 24 // of the block, with its factor and its sample
	b.common = b.largest(shares, int(min(max(min(math.Cbrt(cube*perCore), math.Sqrt(b.Budget()/bytesPerEntry)), float64(p.MinSize)), float64(p.MaxSize))))
	if b.ownsIntercept() {
		b.common = append(b.common, int32(b.size()))
	}
}

// largest returns this rank's places of the greatest scores above their mean, which are under n over all ranks.
func (b *blockDiagonal) largest(scores []float64, n int) (places []int32) {
	sum, count := b.sumPair(floats.Sum(scores), float64(len(scores)))
	if count < float64(n) {
		count = math.Inf(1)
	}
	var relative []float32
	for j, score := range scores {
		if score > sum/count {
			places, relative = append(places, int32(j)), append(relative, float32(score/sum))
		}
	}
	least, kept := b.NthLargest(relative, n), 0
	for k, j := range places {
		if relative[k] > least {
			places[kept], kept = j, kept+1
		}
	}
	return slices.Clone(places[:kept])
}

// choose sets the members, given the loss's diagonal.
func (b *blockDiagonal) choose(diagonal []float64) {
	b.members = append(b.members[:0], b.common...)
	if b.anchor != nil {
		moved := b.anchor[:b.size()]
		for j, before := range moved {
			b.stay[j] = max(b.stay[j]-1, 0)
			moved[j] = (b.x[j] - before) * (b.x[j] - before) * diagonal[j] * optim.Indicator(b.stay[j] == 0 && b.x[j] != 0)
		}
		for _, j := range b.common {
			b.anchor[j] = 0
		}
		for _, j := range b.largest(moved, b.params.Joining) {
			b.stay[j] = b.params.Stay
		}
		for j, stay := range b.stay {
			if stay > 0 {
				b.members = append(b.members, int32(j))
			}
		}
		slices.Sort(b.members)
		b.members = slices.Compact(b.members)
		copy(b.anchor, b.x)
		b.Comm.Charge(mpi.Work{Sparse: 4 * b.size()})
	}
	counts := b.Allgather(float64(len(b.members)))
	b.first, b.count = int(floats.Sum(counts[:b.Comm.Rank()])), int(floats.Sum(counts))
	b.intercept = -1
	if b.Intercept {
		b.intercept = int(counts[0]) - 1
	}
}

// measure takes the Hessian for some row weights. It overwrites the scratch vectors, one by row and one by feature.
func (b *blockDiagonal) measure(weights, byRow, byFeature []float64) {
	k := b.size()
	b.weight = b.Sum(floats.Sum(weights))
	b.matrix.Moments(nil, nil, b.step[:k], weights, b.Team)
	b.Charge(b.matrix, 1)
	b.step[k] = b.weight
	b.choose(b.step)
	diagonal := b.gather(1, func(j int32, entries []float64) { entries[0] = b.step[j] })[0]
	b.Comm.BcastSparse(0, diagonal)
	if b.nested != nil {
		for _, j := range b.members {
			b.step[j] = -1
		}
		b.nested.measure(b.step, b.Penalty.L2)
	}
	b.sweep(0, 2, func(c *chunk) {
		step := c.of(b.step)
		for j, squares := range step {
			step[j] = 1 / positive(squares+c.l2)
		}
	})
	clear(byFeature)
	b.memberStep = b.memberStep[:0]
	for i, j := range b.members {
		b.memberStep, b.step[j], byFeature[j] = append(b.memberStep, 1/positive(diagonal[b.first+i]+b.Penalty.L2)), 0, float64(b.first+i+1)
	}
	b.sampler.weigh(byRow, b.matrix, b.matrix.Scatter(byFeature[:k]), b.intercept, weights, diagonal)
	if sample := b.sampler.draw(byRow, weights, b.count); b.Root() {
		b.form(sample, diagonal)
	}
}

// form sets the block, on rank 0.
func (b *blockDiagonal) form(sample *kernels.CSR, diagonal []float64) {
	n, damping := b.count, b.params.Damping
	if b.Penalty.L1 == 0 {
		damping = 0
	}
	if len(b.hessian) < n*n {
		b.hessian = kernels.Alloc[float64](n * n)
	}
	clear(b.hessian)
	rows := slices.Collect(slices.Chunk(b.hessian[:n*n], max(n, 1)))
	addGram(rows, sample, b.Team)
	b.Comm.Charge(gramWork(sample.Stored(), sample.Rows+1, n+1, n*n))
	for j, row := range rows {
		if j == b.intercept {
			continue
		}
		variance := row[j]
		if b.Intercept {
			variance = optim.Moments{Sum: row[b.intercept], Squares: row[j]}.Centred(row[b.intercept] / positive(rows[b.intercept][b.intercept]))
		}
		row[j] += damping*variance + b.params.Ridge*diagonal[j] + b.Penalty.L2
	}
	for j, row := range rows {
		row[j] = positive(row[j])
	}
	b.block.rows = rows
	b.block.factor.follow(nil)
}

// positive replaces the curvature of a column that is zero on every row whose loss has a derivative.
func positive(curvature float64) float64 {
	if curvature > 0 {
		return curvature
	}
	return 1
}

// gather returns, on rank 0, so many vectors by member. get sets a member's entry of each.
func (b *blockDiagonal) gather(vectors int, get func(j int32, entries []float64)) [][]float64 {
	all, entries := make([]float64, vectors*b.count), make([]float64, vectors)
	for i, j := range b.members {
		get(j, entries)
		for k, entry := range entries {
			all[k*b.count+b.first+i] = entry
		}
	}
	b.Comm.ReduceSparse(0, all)
	parts := make([][]float64, vectors)
	for k := range parts {
		parts[k] = all[k*b.count:][:b.count]
	}
	return parts
}

// scatter returns this rank's members' entries of rank 0's vector.
func (b *blockDiagonal) scatter(vector []float64) []float64 {
	own := make([]float64, len(b.members))
	b.Comm.BcastSparse(0, vector)
	copy(own, vector[b.first:])
	return own
}

// solve returns this rank's part of B⁻¹q, and on rank 0 y·B⁻¹y, where B is the block of the members whose size is not 0.
// Small ones are the likeliest to leave.
func (b *blockDiagonal) solve(get func(j int32) (q, y, size float64)) (own []float64, norm float64) {
	vectors := b.gather(3, func(j int32, entries []float64) { entries[0], entries[1], entries[2] = get(j) })
	solved := make([]float64, b.count)
	if f := &b.block.factor; b.Root() {
		b.block.begin(solved, nil)
		b.block.factorise(vectors[2])
		q, y := objective.Pick(vectors[0], f.members), objective.Pick(vectors[1], f.members)
		f.eliminate([][]float64{q, y}, 0, len(q))
		for i, entry := range f.backward(q) {
			solved[f.members[i]] = entry
		}
		norm = kernels.Dot(y, y)
		b.Comm.Charge(mpi.Work{Flops: 6 * len(q) * len(q)})
	}
	return b.scatter(solved), norm
}

// prox returns this rank's members' weights after a move that was found for fixed signs, of which 0 means that the weight must go.
// Cutting the move at zero would leave collinear columns unbalanced. So it minimises the l1 term plus the model, with
// Hessian B/length, that would have given the move.
func (b *blockDiagonal) prox(move, sign []float64, length float64) []float64 {
	const forbidding = 1e100 // a factor on l1
	vectors := b.gather(3, func(j int32, entries []float64) { entries[0], entries[1], entries[2] = b.x[j], move[j], sign[j] })
	w, move, sign := vectors[0], vectors[1], vectors[2]
	if !b.Root() {
		return b.scatter(w)
	}
	penalty, feasible := &objective.Penalty{L1: length * b.Penalty.L1, Weights: make([]float64, b.count)}, true
	for j := range w {
		switch {
		case j == b.intercept:
		case sign[j] == 0:
			penalty.Weights[j], move[j], feasible = forbidding, 0, feasible && w[j] == 0
		default:
			penalty.Weights[j], feasible = 1, feasible && sign[j]*(w[j]+move[j]) >= 0
		}
	}
	if feasible {
		return b.scatter(floats.AddTo(w, w, move))
	}
	for j, row := range b.block.rows {
		sign[j] = -kernels.Dot(row, move) - sign[j]*penalty.L1
	}
	b.Comm.Charge(mpi.Work{Flops: 4 * len(w) * len(w)})
	b.block.begin(sign, penalty)
	b.block.minimise(w, b.params.Accuracy)
	return b.scatter(w)
}
