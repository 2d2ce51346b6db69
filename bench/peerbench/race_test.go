package peerbench

import (
	"os"
	"path/filepath"
	"testing"

	"proxfit/bench/harness"
	"proxfit/bench/workload"
	"proxfit/internal/synth"
	"proxfit/internal/testkit"
)

// A peer that was posed another problem, or whose model was misread, would never satisfy the yardstick.
func TestEveryPeerReachesOurOptimum(t *testing.T) {
	testkit.NeedMPI(t)
	testkit.Need(t, liblinearTrain)
	testkit.Rscript(t, "glmnet")
	env := harness.Env{Binary: testkit.Binary(t), Python: testkit.Python(t, "sklearn"), Work: t.TempDir(), MADPQN: os.Getenv("MADPQN")}
	for kind, loss := range map[string]string{"classification": "logistic", "regression": "squared"} {
		data, err := synth.New(synth.Spec{Kind: kind, Rows: 300, Features: 40, Seed: 1})
		if err != nil {
			t.Fatal(err)
		}
		if err := data.Save(filepath.Join(env.Work, kind+".svm")); err != nil {
			t.Fatal(err)
		}
		d := &dataset{Workload: workload.Workload{Name: kind, Loss: loss}, env: env, dir: filepath.Join(env.Work, kind)}
		if err := d.load(); err != nil {
			t.Fatal(err)
		}
		p, err := newProblem(t.Context(), d, 0.1, 1)
		if err != nil {
			t.Fatal(err)
		}
		r, err := p.race(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		for _, e := range []entry{r.threads, r.ranks, r.glmnet, r.led, map[string]entry{"logistic": r.liblinear, "squared": r.lasso}[loss]} {
			if !(e.suboptimality <= tolerance) {
				t.Errorf("%s: %+v", loss, e)
			}
		}
		if zero, _ := p.suboptimality([][]float64{make([]float64, d.cols)}); zero < 0.01 {
			t.Errorf("%s: the yardstick puts the zero model within %g", loss, zero)
		}
	}
}
