package main

import (
	"bufio"
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"proxfit/internal/experiment"
	"proxfit/internal/job"
	"proxfit/internal/memory"
	"proxfit/internal/optim"
	"proxfit/internal/safefile"
	"proxfit/internal/synth"
)

// patience is how long a peer may take: a little over what would settle a target.
func patience(goal float64, ours entry) time.Duration {
	const margin, least = 1.2, 20 // seconds
	return time.Duration(max(margin*goal*ours.solve, least) * float64(time.Second))
}

// multinomialSuite fits one softmax model, beside glmnet and scikit-learn's SAGA.
func multinomialSuite(b *bench) {
	const goal, warmStarts = 5, 10
	t := b.table("Seconds for the solve at `--l1-frac 0.01`, and the suboptimality. glmnet, being built for paths, has ten warm starts.",
		"workload", "proxfit", "suboptimality", "glmnet", "suboptimality", "scikit-learn", "suboptimality")
	for _, w := range []workload{
		{name: "news20", loss: "multinomial", file: func(b *bench) string { return b.dataset("news20.bz2") }},
		{name: "fashion10", loss: "multinomial", file: (*bench).fashionByClass},
	} {
		r := b.newReference(b.pose(w, 0.01, 1))
		ours := r.ours(0)
		glmnet, saga := r.glmnet(warmStarts, patience(goal, ours)), noEntry
		if r.run(0, r.Python, "-c", "import sklearn").Err == nil {
			saga = r.library(r.Python, estimatorScript, "tol", 1e-3, r.l1s, patience(goal, ours))
		}
		t.Add(w.name, ours.solveCell(), ours.accuracyCell(), glmnet.solveCell(), glmnet.accuracyCell(), saga.solveCell(), saga.accuracyCell())
		if faster := floats.Min([]float64{glmnet.solve, saga.solve}); !math.IsNaN(faster) {
			b.atLeast(goal, faster/ours.solve, "multinomial on "+w.name+": the faster peer ÷ proxfit")
		}
	}
}

// coxSuite fits a path on dense data, beside glmnet.
func coxSuite(b *bench) {
	const goal = 3
	t := b.table("Seconds for the solves of a path, and the worst suboptimality along it.", "workload", "proxfit", "suboptimality", "glmnet", "suboptimality")
	r := b.newReference(b.survival())
	ours := r.ours(0)
	theirs := r.glmnet(0, patience(goal, ours))
	t.Add("survival", ours.solveCell(), ours.accuracyCell(), theirs.solveCell(), theirs.accuracyCell())
	if !math.IsNaN(theirs.solve) {
		b.atLeast(goal, theirs.solve/ours.solve, "Cox path: glmnet ÷ proxfit")
	}
}

// survival takes a generated regression's standardised labels for log-hazards. All times differ, and about a third are censored.
func (b *bench) survival() problem {
	const censoring = 0.45 // its hazard
	p := b.pose(workload{name: "survival", loss: "cox", file: func(*bench) string { return "" }}, pathFrac, b.shrunk(pathCount, 2))
	p.path, p.events = p.in("survival.svm"), p.in("events.txt")
	if exists(p.events) {
		return p
	}
	spec := synth.Spec{Kind: "regression", Rows: b.shrunk(100_000, 1), Features: b.shrunk(1000, 1), RowNonZeros: b.shrunk(1000, 1), Seed: 1}
	data := must(synth.New(spec))
	row := func(i int) (score float64, features []byte) {
		label, features, _ := bytes.Cut(data.AppendText(nil, i, i+1), []byte(" "))
		return parseFloat(string(label)), features
	}
	scores := make([]float64, min(spec.Rows, 1000)) // enough for their deviation
	for i := range scores {
		scores[i], _ = row(i)
	}
	random, deviation, events := rand.New(rand.NewPCG(1, 1)), stat.StdDev(scores, nil), []byte(nil)
	check(safefile.Write(p.path, func(w *bufio.Writer) error {
		for i := range spec.Rows {
			score, features := row(i)
			death, end := random.ExpFloat64()/math.Exp(score/deviation), random.ExpFloat64()/censoring
			fmt.Fprintf(w, "%g %s", min(death, end), features)
			events = fmt.Appendln(events, optim.Indicator(death < end))
		}
		return nil
	}))
	check(os.WriteFile(p.events, events, 0o600))
	return p
}

// softmaxLoss takes one class's weights after another's.
func (r *reference) softmaxLoss(w []float64) (loss float64) {
	scores, row := make([][]float64, len(r.classes)), make([]float64, len(r.classes))
	for c := range scores {
		scores[c] = r.margins(w[c*r.cols:][:r.cols])
	}
	for i, y := range r.data.Labels {
		for c := range row {
			row[c] = scores[c][i]
		}
		loss += floats.LogSumExp(row) - row[slices.Index(r.classes, y)]
	}
	return loss
}

// coxLoss is for times without ties.
func (r *reference) coxLoss(w []float64) (loss float64) {
	z, order, atRisk := r.margins(w), make([]int, r.rows), 0.0
	floats.Argsort(slices.Clone(r.data.Labels), order)
	for _, i := range slices.Backward(order) {
		atRisk += math.Exp(z[i])
		loss += r.data.Events[i] * (math.Log(atRisk) - z[i])
	}
	return loss
}

// cvSuite cross-validates on text beside cv.glmnet, each with its own defaults. Both choose from one path, so
// the path's best model on further rows bounds how well glmnet's choice could predict, had it time to finish.
func cvSuite(b *bench) {
	const goal, alike = 3, 1.01
	r, held := b.splitText()
	testLoss := func(w []float64) float64 {
		return held.objective(append(w, make([]float64, held.cols)...)[:held.cols], 0)
	}
	t := b.table("`cv --early-stop` and cv.glmnet with 5 folds on `text`, one run each, and the loss on 50,000 further rows.", "", "seconds", "l1", "test loss")
	add := func(name, seconds string, l1, loss float64) {
		t.Add(name, seconds, number(l1), fmt.Sprintf("%.4f", loss))
	}

	chosen := must(experiment.Decode[job.Validation](succeeded(b.run(0, b.proxfit("cv --early-stop", r.path, "-o", r.in("model.json"))...))))
	weights, l1s := r.readModels(r.in("model.json"))
	ours, loss := entry{cost: cost{solve: chosen.Seconds.Solve}}, testLoss(weights[0])
	add("proxfit", ours.solveCell(), l1s[0], loss)

	var tried []string
	for _, point := range chosen.Curve {
		tried = append(tried, exact(point.L1))
	}
	r.count = len(tried)
	check(os.RemoveAll(r.in("models")))
	succeeded(b.run(0, b.proxfit("path --l1 "+strings.Join(tried, ","), r.path, "-o", r.in("models"))...))
	weights, l1s = r.readModels(r.modelFiles()...)
	losses := make([]float64, len(weights))
	for k, w := range weights {
		losses[k] = testLoss(w)
	}
	add("the best on the path", absent, l1s[floats.MinIdx(losses)], floats.Min(losses))
	b.atMost(alike, loss/floats.Min(losses), "test loss: proxfit's choice ÷ the best on the path")

	skipUnless(r.run(0, "Rscript", "-e", "find.package('glmnet')").Err == nil, "glmnet")
	r.writeColumns()
	r.write("script", glmnetScript)
	limit := patience(goal, ours)
	seconds := limit.Seconds()
	if process, finished := r.runFor(limit+r.startUp(), "Rscript", r.in("script"), r.dir, r.loss, "cv"); finished {
		figures := strings.Fields(succeeded(process).Stdout)
		seconds = parseFloat(figures[0])
		add("cv.glmnet", number(seconds), parseFloat(figures[1]), testLoss(memory.Recast[float64](must(os.ReadFile(r.in("weights"))))))
	} else {
		t.Add("cv.glmnet", overIf(true, number(seconds)), absent, absent)
	}
	b.atLeast(goal, seconds/ours.solve, "cross-validation: cv.glmnet ÷ proxfit")
}

// splitText returns as many rows as the workload text has, and a quarter as many more.
func (b *bench) splitText() (train, test *reference) {
	spec := textSpec
	spec.Rows += spec.Rows / 4
	p := b.pose(workload{name: "cv", loss: "logistic", file: func(b *bench) string { return b.generate(spec) }}, 0, 1)
	lines := bytes.SplitAfter(must(os.ReadFile(p.path)), []byte("\n"))
	part := func(name string, lines [][]byte) *reference {
		p.path = p.in(name)
		check(os.WriteFile(p.path, bytes.Join(lines, nil), 0o600))
		return b.load(p)
	}
	return part("train.svm", lines[:len(lines)*4/5]), part("test.svm", lines[len(lines)*4/5:])
}
