package model

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/concordance"
	"proxfit/internal/format"
	"proxfit/kernels"
)

// Output is what a Predictor writes for each row.
type Output int

// The outputs.
const (
	Nothing       Output = iota
	Predictions          // a label or a value
	Probabilities        // of the class that each vector scores
	Scores               // a·w + b for each vector
)

// Predictor applies a model to rows. It is safe for concurrent use.
type Predictor struct {
	model  *Model
	loss   lossUse
	output Output
	csv    bool
	labels []string
	order  []int // of the classes, by which wins a tie

	// The weights, by feature: slot s has terms[start[s]:start[s+1]]. A feature's slot is its place
	// in features or, where that is nil, its own number.
	features []int32
	start    []int
	terms    []term
}

type term struct {
	vector int
	weight float64
}

// NewPredictor takes memory in proportion to the model's non-zeros, however wide the data.
func NewPredictor(m *Model, output Output) (*Predictor, error) {
	p := &Predictor{model: m, loss: losses[m.Loss], output: output, order: slices.Clone(m.tieOrder), start: []int{0}}
	if output == Probabilities && !p.loss.probabilities {
		return nil, fmt.Errorf("only the logistic loss and the multinomial give probabilities, and this model's loss is %s", m.Loss)
	}
	for k := range m.Classes {
		label := m.ClassName(k)
		if strings.ContainsAny(label, "\r\n") {
			label = quoted(label)
		}
		p.labels = append(p.labels, label)
		if m.tieOrder == nil {
			p.order = append(p.order, k)
		}
	}
	for j, weights := range m.ByFeature() {
		for k, weight := range weights {
			if weight != 0 {
				p.terms = append(p.terms, term{k, weight})
			}
		}
		p.features, p.start = append(p.features, j), append(p.start, len(p.terms))
	}
	const smallTable, slotsPerWeight = 1 << 22, 16 // indexing beats a binary search, and within these bounds its table is cheap
	if n := len(p.features); n > 0 && int(p.features[n-1]) < smallTable+slotsPerWeight*n {
		p.indexByFeature()
	}
	return p, nil
}

func (p *Predictor) indexByFeature() {
	start := make([]int, 0, p.features[len(p.features)-1]+2)
	for slot, j := range p.features {
		for len(start) <= int(j) {
			start = append(start, p.start[slot])
		}
	}
	start = append(start, len(p.terms))
	p.features, p.start = nil, start
}

// score adds the intercept last, as LIBLINEAR does, so that the two agree to the bit.
func (p *Predictor) score(scores []float64, index []int32, value []float64) {
	clear(scores)
	for k, j := range index {
		slot, used := int(j), int(j) < len(p.start)-1
		if p.features != nil {
			slot, used = slices.BinarySearch(p.features, j)
		}
		if used {
			for _, t := range p.terms[p.start[slot]:p.start[slot+1]] {
				scores[t.vector] += t.weight * value[k]
			}
		}
	}
	for k, v := range p.model.Vectors {
		scores[k] += v.Intercept
	}
}

// Batch is rows to predict. A label is NaN where it is not known; the other vectors may be nil.
type Batch struct {
	Matrix                           *kernels.CSR
	Labels, Weights, Offsets, Events []float64
	Kept                             format.Kept
	Unscored                         []int // ascending
}

// Apply appends a line to dst for each of rows lo to hi-1, and adds these rows to tally.
func (p *Predictor) Apply(dst []byte, b Batch, lo, hi int, tally *Tally) []byte {
	a := b.Matrix
	row := outcome{scores: make([]float64, len(p.model.Vectors))}
	if p.loss.probabilities {
		row.logProbabilities = make([]float64, len(p.model.Classes))
	}
	for i, kept := lo, len(b.Kept.Names); i < hi; i++ {
		dst = appendCells(dst, b.Kept.Cells[i*kept:][:kept])
		if _, unscored := slices.BinarySearch(b.Unscored, i); unscored {
			dst, tally.Rows, tally.Unscored = p.appendPlaceholders(dst), tally.Rows+1, tally.Unscored+1
			continue
		}
		p.score(row.scores, a.Index[a.Start[i]:a.Start[i+1]], a.Value[a.Start[i]:a.Start[i+1]])
		if b.Offsets != nil {
			floats.AddConst(b.Offsets[i], row.scores)
		}
		p.decide(&row)
		dst = p.appendLine(dst, &row)
		weight := 1.0
		if b.Weights != nil {
			weight = b.Weights[i]
		}
		tally.add(p.model.Classes, &row, b.Labels[i], weight)
		if b.Events != nil && !math.IsNaN(b.Labels[i]) {
			tally.Subjects = append(tally.Subjects, concordance.Row{Time: b.Labels[i], Event: b.Events[i], Score: row.scores[0], Weight: weight})
		}
	}
	return dst
}

// outcome is all that a model says about one row.
type outcome struct {
	scores           []float64 // by vector
	logProbabilities []float64 // by class; nil unless the loss gives them
	class            int
	value            float64 // for regression
}

func (p *Predictor) decide(o *outcome) {
	switch z := o.scores[0]; {
	case !p.loss.classifies:
		o.value = z
		if p.loss.mean != nil {
			o.value = p.loss.mean(z)
		}
	case len(o.scores) == 1:
		o.class = 0
		if z > 0 || z == 0 && p.order[0] == 1 {
			o.class = 1
		}
		if o.logProbabilities != nil {
			o.logProbabilities[0], o.logProbabilities[1] = logSigmoids(z)
		}
	default:
		o.class = p.order[0]
		for _, k := range p.order {
			if o.scores[k] > o.scores[o.class] {
				o.class = k
			}
		}
		if o.logProbabilities != nil {
			// Each class's exp(z), or its probability against the rest, scaled so that they add up to 1.
			copy(o.logProbabilities, o.scores)
			for k := 0; k < len(o.scores) && !p.loss.softmax; k++ {
				_, o.logProbabilities[k] = logSigmoids(o.scores[k])
			}
			floats.AddConst(-floats.LogSumExp(o.logProbabilities), o.logProbabilities)
		}
	}
}

// logSigmoids returns log σ(−z) and log σ(z), without overflow.
func logSigmoids(z float64) (negative, positive float64) {
	tail := math.Log1p(math.Exp(-math.Abs(z)))
	return min(-z, 0) - tail, min(z, 0) - tail
}
