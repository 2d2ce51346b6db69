package model

import (
	"math"
	"slices"

	"proxfit/internal/concordance"
	"proxfit/internal/objective"
	"proxfit/internal/roc"
)

// Tally sums up how predictions compare with labels. Each thread keeps its own; they are merged at
// the end. Its fields are exported so that it can be sent.
type Tally struct {
	Rows     int64
	Unscored int64
	Labelled int64
	Foreign  int64     // rows whose label is none of the model's classes
	Strange  []float64 // the least few of those labels
	Weight   float64   // of the labelled rows

	Correct, LogLoss float64
	Rankings         []roc.Ranking // by vector

	SquaredError float64
	Mean, Spread float64 // of the labels; Spread is Σ weight·(label − Mean)²

	Subjects    []concordance.Row // they stay on their rank
	Concordance *float64          // of all ranks' subjects, once the caller has found it
}

func (t *Tally) add(classes []float64, o *outcome, label, weight float64) {
	t.Rows++
	if math.IsNaN(label) {
		return
	}
	t.Labelled++
	if len(classes) == 0 {
		t.SquaredError += weight * (o.value - label) * (o.value - label)
		t.addLabels(weight, label, 0)
		return
	}
	t.Weight += weight
	class, known := slices.BinarySearch(classes, label)
	if !known {
		t.Foreign++
		t.addStrange(label)
		return
	}
	if class == o.class {
		t.Correct += weight
	}
	ranked := o.scores
	if o.logProbabilities != nil {
		t.LogLoss -= weight * o.logProbabilities[class]
		if len(o.scores) > 1 {
			ranked = o.logProbabilities
		}
	}
	if t.Rankings == nil {
		t.Rankings = make([]roc.Ranking, len(ranked))
	}
	for k, score := range ranked {
		t.Rankings[k].Add(score, weight, class == k+len(classes)-len(ranked))
	}
}

func (t *Tally) addStrange(label float64) {
	const most = 3
	if k, found := slices.BinarySearch(t.Strange, label); !found && k < most {
		t.Strange = slices.Insert(t.Strange[:min(len(t.Strange), most-1)], k, label)
	}
}

// addLabels joins a group of labels to the rest by Chan's update, which does not cancel when the mean is large.
func (t *Tally) addLabels(weight, mean, spread float64) {
	if weight == 0 {
		return
	}
	shift, share := mean-t.Mean, weight/(t.Weight+weight)
	t.Spread += spread + shift*shift*t.Weight*share
	t.Mean += shift * share
	t.Weight += weight
}

// Merge adds other's rows.
func (t *Tally) Merge(other *Tally) {
	t.Rows += other.Rows
	t.Labelled += other.Labelled
	t.Unscored += other.Unscored
	t.Foreign += other.Foreign
	for _, label := range other.Strange {
		t.addStrange(label)
	}
	t.Correct += other.Correct
	t.LogLoss += other.LogLoss
	t.SquaredError += other.SquaredError
	t.addLabels(other.Weight, other.Mean, other.Spread)
	if t.Rankings == nil && other.Rankings != nil {
		t.Rankings = make([]roc.Ranking, len(other.Rankings))
	}
	for k := range other.Rankings {
		t.Rankings[k].Merge(&other.Rankings[k])
	}
}

// Metrics says how good the predictions were. One that does not apply, or is not defined on these
// rows, is nil.
type Metrics struct {
	Rows     int64    `json:"rows"`
	Labelled int64    `json:"labelled"`
	Unscored int64    `json:"unscored,omitempty"`
	Accuracy *float64 `json:"accuracy"`
	LogLoss  *float64 `json:"log_loss"`
	AUC      *float64 `json:"auc"` // with more than two classes, the mean of each against the rest
	RMSE     *float64 `json:"rmse"`
	R2       *float64 `json:"r2"`

	Concordance *float64 `json:"concordance,omitempty"`
}

// Metrics reads a tally of this predictor's rows.
func (p *Predictor) Metrics(t *Tally) Metrics {
	defined := func(x float64) *float64 {
		if !objective.Finite(x) {
			return nil
		}
		return &x
	}
	m := Metrics{Rows: t.Rows, Labelled: t.Labelled, Unscored: t.Unscored}
	if p.loss.survival {
		m.Concordance = t.Concordance
		return m
	}
	if !p.loss.classifies {
		m.RMSE, m.R2 = defined(math.Sqrt(t.SquaredError/t.Weight)), defined(1-t.SquaredError/t.Spread)
		return m
	}
	m.Accuracy = defined(t.Correct / t.Weight)
	if t.Foreign > 0 {
		return m
	}
	if p.loss.probabilities {
		m.LogLoss = defined(t.LogLoss / t.Weight)
	}
	var sum, count float64
	for k := range t.Rankings {
		if area := t.Rankings[k].Area(); objective.Finite(area) {
			sum, count = sum+area, count+1
		}
	}
	m.AUC = defined(sum / count)
	return m
}
