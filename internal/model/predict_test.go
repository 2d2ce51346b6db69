package model

import (
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/integrate"
	"gonum.org/v1/gonum/stat"

	"proxfit/internal/format"
	"proxfit/kernels"
)

// column makes rows that have the given values in feature j.
func column(j int32, values ...float64) *kernels.CSR {
	a := &kernels.CSR{Rows: len(values), Cols: int(j) + 1, Start: []int{0}, Value: values}
	for i := range values {
		a.Index, a.Start = append(a.Index, j), append(a.Start, i+1)
	}
	return a
}

// slopes makes a model with a vector for each weight, all on feature j.
func slopes(loss string, classes []float64, j int32, weights ...float64) *Model {
	m := &Model{Header: Header{Loss: loss, Classes: classes, Schema: format.Schema{Features: int(j) + 1}}}
	for _, w := range weights {
		m.Vectors = append(m.Vectors, Vector{Weights: SparseWeights([]int32{j}, []float64{w})})
	}
	return m
}

// apply predicts in three parts, to exercise Merge too.
func apply(t *testing.T, m *Model, output Output, b Batch) (string, Metrics) {
	t.Helper()
	p, err := NewPredictor(m, output)
	if err != nil {
		t.Fatal(err)
	}
	var text []byte
	var total Tally
	for part := range 3 {
		var tally Tally
		lo, hi := kernels.Span(b.Matrix.Rows, 3, part)
		text = p.Apply(text, b, lo, hi, &tally)
		total.Merge(&tally)
	}
	return string(text), p.Metrics(&total)
}

func wantNear(t *testing.T, name string, got *float64, want, tolerance float64) {
	t.Helper()
	if got == nil {
		t.Errorf("%s is missing, want %g", name, want)
	} else if !(math.Abs(*got-want) <= tolerance) {
		t.Errorf("%s is %.15g, want %.15g", name, *got, want)
	}
}

func TestOutputs(t *testing.T) {
	two, three, ln3 := []float64{2, 1e6}, []float64{1, 2, 3}, math.Log(3)
	for _, test := range []struct {
		model  *Model
		output Output
		want   []float64 // for the values 1, 0 and -1
	}{
		{slopes("logistic", two, 0, ln3), Predictions, []float64{1e6, 2, 2}},
		{slopes("logistic", two, 0, ln3), Probabilities, []float64{0.75, 0.5, 0.25}},
		{slopes("logistic", two, 0, 1e4), Probabilities, []float64{1, 0.5, 0}},
		{slopes("squared-hinge", two, 0, -2), Predictions, []float64{2, 2, 1e6}},
		{slopes("squared-hinge", two, 0, -2), Scores, []float64{-2, 0, 2}},
		{slopes("squared", nil, 2_000_000_000, 1.5), Predictions, []float64{1.5, 0, -1.5}},
		{slopes("huber", nil, 7, 1.5), Predictions, []float64{1.5, 0, -1.5}},
		{slopes("poisson", nil, 0, ln3), Predictions, []float64{3, 1, 1. / 3}},
		{slopes("logistic", three, 0, 0, ln3, -ln3), Predictions, []float64{2, 1, 3}},
		{slopes("logistic", three, 0, 0, ln3, -ln3), Probabilities, []float64{1. / 3, .5, 1. / 6, 1. / 3, 1. / 3, 1. / 3, 1. / 3, 1. / 6, .5}},
		{slopes("logistic", three, 0, -1e4, -1e4, -2e4), Probabilities, []float64{.5, .5, 0, 1. / 3, 1. / 3, 1. / 3, 1. / 3, 1. / 3, 1. / 3}},
	} {
		rows := column(int32(test.model.Schema.Features-1), 1, 0, -1)
		text, _ := apply(t, test.model, test.output, Batch{Matrix: rows, Labels: make([]float64, 3)})
		near := func(field string, want float64) bool {
			got, err := strconv.ParseFloat(field, 64)
			return err == nil && math.Abs(got-want) < 1e-11
		}
		if strings.Count(text, "\n") != 3 || !slices.EqualFunc(strings.Fields(text), test.want, near) {
			t.Errorf("%s, output %d: got %q, want %v", test.model.Loss, test.output, text, test.want)
		}
	}
}

func TestLabelsAreWrittenAsTheDataWroteThem(t *testing.T) {
	m := slopes("logistic", []float64{-1, 1e6}, 0, 1)
	b := Batch{Matrix: column(0, -1, 1), Labels: []float64{math.NaN(), math.NaN()}}
	if text, metrics := apply(t, m, Predictions, b); text != "-1\n1000000\n" || metrics != (Metrics{Rows: 2}) {
		t.Errorf("got %q and %+v", text, metrics)
	}
	m.Classes, m.Schema.Classes = []float64{0, 1}, []string{"no thanks", "two\nlines"}
	if text, _ := apply(t, m, Predictions, b); text != "no thanks\n\"two\nlines\"\n" {
		t.Errorf("got %q", text)
	}
}

func TestClassificationMetrics(t *testing.T) {
	for _, test := range []struct {
		rows            int
		grid, tolerance float64
	}{
		{1000, 4, 1e-12},      // many ties
		{3 << 18, 1e12, 1e-7}, // more scores than a Ranking keeps
	} {
		rng := rand.New(rand.NewPCG(1, 2))
		z, labels, weights := make([]float64, test.rows), make([]float64, test.rows), make([]float64, test.rows)
		positive := make([]bool, test.rows)
		var correct, logLoss, total float64
		for i := range z {
			z[i], weights[i] = math.Round(rng.NormFloat64()*test.grid)/test.grid, rng.Float64()
			chance := 1 / (1 + math.Exp(-z[i]))
			positive[i] = rng.Float64() < chance
			if positive[i] {
				labels[i] = 1
			} else {
				chance = 1 - chance
			}
			if positive[i] == (z[i] > 0) {
				correct += weights[i]
			}
			logLoss, total = logLoss-weights[i]*math.Log(chance), total+weights[i]
		}
		_, got := apply(t, slopes("logistic", []float64{0, 1}, 0, 1), Nothing, Batch{Matrix: column(0, z...), Labels: labels, Weights: weights})
		stat.SortWeightedLabeled(z, positive, weights)
		tpr, fpr, _ := stat.ROC(nil, z, positive, weights)
		wantNear(t, "AUC", got.AUC, integrate.Trapezoidal(fpr, tpr), test.tolerance)
		wantNear(t, "accuracy", got.Accuracy, correct/total, 1e-12)
		wantNear(t, "log-loss", got.LogLoss, logLoss/total, 1e-12)
	}
}

func TestRegressionMetricsWithALargeMean(t *testing.T) {
	const far = 1e9
	b := Batch{Matrix: column(0, far+1, far+2, far+3, far+5), Labels: []float64{far + 1, far + 3, far + 3, far + 5}}
	_, got := apply(t, slopes("squared", nil, 0, 1), Nothing, b)
	wantNear(t, "RMSE", got.RMSE, 0.5, 1e-12)
	wantNear(t, "R²", got.R2, 1-1./8, 1e-7)
}

func TestUndefinedMetricsAreLeftOut(t *testing.T) {
	classifier := slopes("logistic", []float64{-1, 1}, 0, 1)
	if _, got := apply(t, classifier, Nothing, Batch{Matrix: column(0, 1, 2), Labels: []float64{1, 1}}); got.AUC != nil || got.LogLoss == nil {
		t.Errorf("one class: %+v", got)
	}
	if _, got := apply(t, classifier, Nothing, Batch{Matrix: column(0, 1, -1), Labels: []float64{1, 0}}); got.LogLoss != nil || *got.Accuracy != 0.5 {
		t.Errorf("a foreign label: %+v", got)
	}
	if _, got := apply(t, slopes("squared", nil, 0, 1), Nothing, Batch{Matrix: column(0, 1, 2), Labels: []float64{3, 3}}); got.R2 != nil || got.RMSE == nil {
		t.Errorf("a constant target: %+v", got)
	}
}
