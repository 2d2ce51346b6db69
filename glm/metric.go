package glm

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/fault"
	"proxfit/internal/memory"
	"proxfit/internal/objective"
	"proxfit/internal/roc"
	"proxfit/internal/runstate"
	"proxfit/internal/tree"
	"proxfit/mpi"
)

// A metric is what cross-validation chooses by.
type metric struct {
	name       string
	classifies bool    // it is for classes, and a higher value is better
	power      float64 // of a regression's residual
}

const (
	lossMetric        = "loss"
	aucMetric         = "auc"
	accuracyMetric    = "accuracy"
	concordanceMetric = "concordance"
)

// hugeError stands for a mean that overflows under the log link; its square must not.
const hugeError = 1e150

var metrics = []metric{
	{name: lossMetric}, {name: aucMetric, classifies: true}, {name: accuracyMetric, classifies: true},
	{name: "mse", power: 2}, {name: "mae", power: 1}, {name: concordanceMetric},
}

func metricNamed(name string) (metric, error) {
	if k := slices.IndexFunc(metrics, func(m metric) bool { return m.name == name }); k >= 0 {
		return metrics[k], nil
	}
	return metric{}, fault.Inputf("no metric is called %q", name)
}

// value returns the metric of one vector on one fold.
func (m metric) value(held runstate.HeldOut) float64 {
	switch m.name {
	case lossMetric:
		return held.Loss
	case accuracyMetric:
		return 1 - held.Errors
	}
	return held.Metric
}

// cost is value with the sign that makes less better.
func (m metric) cost(held runstate.HeldOut) float64 {
	if m.classifies || m.name == concordanceMetric {
		return -m.value(held)
	}
	return m.value(held)
}

func (r *run) checkMetric() error {
	switch classes := len(r.response.classes); {
	case r.metric.name != lossMetric && r.survival() != (r.metric.name == concordanceMetric):
		return fault.Inputf("`Metric` %s does not suit the %s loss: concordance is for `Loss` cox, which takes no other but loss", r.metric.name, r.Loss)
	case r.metric.classifies && classes == 0:
		return fault.Inputf("`Metric` %s is for classes, but the %s loss is a regression: use loss, mse or mae", r.metric.name, r.Loss)
	case r.metric.power > 0 && classes > 0:
		return fault.Inputf("`Metric` %s is for a regression, but the %s loss classifies: use loss, auc or accuracy", r.metric.name, r.Loss)
	case r.metric.name == accuracyMetric && r.log.vectors > 1:
		return fault.Inputf("`Metric` accuracy needs two classes, since more are fitted one at a time: use loss or auc, or `Loss` multinomial")
	}
	return nil
}

// tester returns the collective function that measures a vector's solutions on some of this rank's rows.
func (r *run) tester(vector int, held []int) func(objective.Point) runstate.HeldOut {
	if r.survival() {
		return r.survivalTester(held)
	}
	if r.joint != nil {
		return r.multinomialTester(held)
	}
	z, y, v := make([]float64, len(held)), objective.Pick(r.response.targets(vector), held), objective.Pick(r.response.weights, held)
	loss, offsets := r.bind(y, v, nil), make([]float64, len(held))
	if r.response.shifted {
		offsets = objective.Pick(r.response.offsets, held)
	}
	return func(point objective.Point) runstate.HeldOut {
		r.layout.margins(z, held, point)
		floats.Add(z, offsets)
		var mass, wrong, area, errors float64
		for k, weight := range v {
			mass += weight
			if (z[k] > 0) != (y[k] > 0) {
				wrong += weight
			}
			if r.metric.power > 0 {
				errors += weight * math.Pow(math.Abs(r.residual(y[k], z[k])), r.metric.power)
			}
		}
		if r.metric.name == aucMetric {
			area = r.response.area(z, y, v)
		}
		sums := []float64{mass, loss.Eval(z, z, 0), wrong}
		if r.metric.power > 0 {
			sums = append(sums, errors)
		}
		r.Comm.Charge(mpi.Work{Rows: len(z)})
		r.response.ReduceRows(mpi.Sum, sums)
		return runstate.HeldOut{Weight: sums[0], Loss: min(sums[1]/sums[0], hugeError), Errors: sums[2] / sums[0], Metric: area + min(floats.Sum(sums[3:])/sums[0], hugeError)}
	}
}

// residual returns a regression's label less its prediction, from a margin that is measured from the centre.
func (r *run) residual(y, z float64) float64 {
	switch centre := r.response.centre; {
	case !r.lossKind().LogLink():
		return y - centre - z
	case centre == 0:
		return y - math.Exp(z)
	default:
		return y - centre - centre*math.Expm1(z)
	}
}

// area is collective, and returns the area under the ROC curve of all ranks' scores.
func (r *response) area(scores, labels, weights []float64) float64 {
	const tag = 980
	var ranking roc.Ranking
	for k, score := range scores {
		ranking.Add(score, weights[k], labels[k] > 0)
	}
	if !r.ByColumns {
		encode := func() []byte { return append(memory.Bytes(ranking.Levels), byte(ranking.Dropped)) }
		tree.MergeMessages(r.Comm, tag, encode, func(next []byte) {
			ranking.Merge(&roc.Ranking{Levels: memory.Recast[roc.Level](next), Dropped: int(next[len(next)-1])})
		})
	}
	return r.FromRoot(ranking.Area())
}
