// Package workload makes the three data sets that proxfit is timed on. Each is about 280 MB of
// LIBSVM text, and is fitted with no intercept and no l2.
package workload

import (
	"os"
	"path/filepath"

	"proxfit/internal/synth"
)

// Workload is a data set and the problems posed on it.
type Workload struct {
	Name, Loss string
	L1Fracs    []float64 // values of --l1-frac: for a small support, then for a large one

	write func(path string) error
}

// All lists the workloads.
var All = []Workload{
	{Name: "text", Loss: "logistic", L1Fracs: []float64{0.1, 0.01}, write: generated("text")},
	{Name: "fashion", Loss: "logistic", L1Fracs: []float64{0.1, 0.01}, write: func(path string) error {
		return writeFashion(path, fashionImages)
	}},
	{Name: "wide", Loss: "squared", L1Fracs: []float64{0.2, 0.05}, write: generated("wide")},
}

// Make writes NAME.svm into dir, unless it is there, and returns its path.
func (w Workload) Make(dir string) (string, error) {
	path := filepath.Join(dir, w.Name+".svm")
	if _, err := os.Stat(path); err == nil {
		return path, nil
	}
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return "", err
	}
	return path, w.write(path)
}

// generated writes what "proxfit gen KIND" does.
func generated(kind string) func(path string) error {
	return func(path string) error {
		data, err := synth.New(synth.Spec{Kind: kind, Seed: 1})
		if err != nil {
			return err
		}
		return data.Save(path)
	}
}
