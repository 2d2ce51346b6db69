package glm

import (
	"cmp"
	"context"
	"fmt"
	"hash/crc32"

	"proxfit/internal/fault"
	"proxfit/internal/memory"
	"proxfit/internal/objective"
	"proxfit/internal/optim"
	"proxfit/internal/runstate"
	"proxfit/kernels"
)

// newRun fills in the defaults, and refuses what can be refused without the data.
func newRun(ctx context.Context, req request) (r *run, err error) {
	r = &run{request: req, hooks: runstate.From(ctx), stopped: optim.Converged}
	if r.Objective, err = req.Resolve(); err != nil {
		return nil, err
	}
	givesL1 := req.L1 != nil || req.L1Frac != nil
	switch {
	case req.sequence != nil && givesL1:
		err = fault.Inputf("a path takes its l1 from the sequence: leave out the objective's `L1` and `L1Frac`")
	case req.sequence != nil:
		r.strengths, err = req.sequence.Resolve(r.Objective)
	case r.L1 != nil:
		r.strengths.L1 = []float64{*r.L1}
	default:
		r.strengths.L1Frac = []float64{*r.L1Frac}
	}
	if err == nil && req.folding != nil {
		var resolved Folding
		resolved, err = req.folding.Resolve()
		r.folding.L1Ratios = resolved.L1Ratios // Folds stays 0 until the data is known
		r.metric, _ = metricNamed(resolved.Metric)
	}
	if err := cmp.Or(err, r.checkRatios()); err != nil {
		return nil, err
	}
	for _, l2 := range r.strengths.L2 { // plan undoes this
		r.strengths.L1 = append(r.strengths.L1, l2*ridgeRatio)
	}
	if r.method, r.reason, err = r.choose(); err != nil {
		return nil, err
	}
	if r.penaltyKind().Grouped && r.GroupSize == 0 && r.Groups == nil {
		return nil, fault.Inputf("`Penalty` %s needs `GroupSize` or `Groups`", r.Penalty)
	}
	if shaped := r.Penalty != "l1" && r.Penalty != "none" || r.PenaltyWeights != nil; shaped && req.sequence == nil && r.L2 != nil && !givesL1 {
		r.tell(r.Warn, "with `L2` alone, l1 is 0 and the %s penalty has no effect; add `L1` or `L1Frac`", r.Penalty)
	}
	if r.Delay[0] > 0 && r.method.Layout != optim.RowsEverywhere && r.Comm.Size() > 1 {
		r.tell(r.Warn, "in %s rank 0 takes no local steps, so its `Delay` has no effect", r.method.Name)
	}
	r.monitor = &optim.Monitor{
		Tol: cmp.Or(r.Tol, defaultTol), MaxTime: r.MaxTime, MaxUpdates: r.MaxUpdates, PlainDual: r.PlainDual,
		Interrupted: func() bool { return ctx.Err() != nil },
	}
	return r, nil
}

// compareRanks refuses arguments that differ between the ranks, which would leave some waiting for ever.
func (r *run) compareRanks(data Dataset) error {
	own := fmt.Appendln(nil, r.Loss, r.HuberDelta, r.TweediePower, r.ratios(), r.Penalty, r.Concavity, r.strengths, valueOf(r.L2), r.GroupSize, r.Groups == nil,
		r.PenaltyWeights == nil, r.NonNegative, r.Bounds, r.NoIntercept, r.Standardize, r.Balanced, r.ClassWeights, r.folding, data.ClassNames,
		r.Algorithm, r.Settings, r.KeepRows, r.Seed, r.Tol, r.PlainDual, r.MaxTime, r.MaxUpdates)
	for _, v := range r.Start {
		own = fmt.Appendln(own, v.Intercept, crc32.ChecksumIEEE(memory.Bytes(v.Index)), crc32.ChecksumIEEE(memory.Bytes(v.Value)))
	}
	hash, all := float64(crc32.ChecksumIEEE(own)), optim.Share{Comm: r.Comm}
	if all.Max(hash) != -all.Max(-hash) {
		return fault.Inputf("the ranks were given different arguments")
	}
	return nil
}

// setUp lays the data out for the algorithm, reads the labels, and starts the clock.
func (r *run) setUp(data Dataset, team *kernels.Team) error {
	rows, err := data.describe(r.Comm, team)
	if err != nil {
		return err
	}
	if data.rows == nil {
		r.unchecked = rows.Matrix
	}
	if err := r.checkValuesUnlessDeferred(team); err != nil {
		return err
	}
	if !r.method.Packed && r.method.Layout != optim.ColumnsOnWorkers {
		rows.Matrix = unpacked(rows.Matrix)
	}
	share := &optim.Share{Comm: r.Comm, Team: team, Matrix: rows.Matrix, Rows: rows.Total, Features: rows.Schema.Features}
	r.response = response{Share: share, labels: rows.Labels, given: rows.Weights, names: rows.Schema.Classes}
	r.wide = rows.Total < int64(rows.Schema.Features)
	r.response.findSides(rows)
	r.schema = &rows.Schema
	if !r.NoIntercept {
		r.origin.columns = r.findOffsets(rows)
		subtractOffsets(rows, r.origin.columns, data.rows != nil)
		share.Matrix = rows.Matrix
	}
	if err := r.layOut(rows, data.rows != nil); err != nil {
		return err
	}
	if err := r.checkValuesUnlessDeferred(team); err != nil { // the layout may have changed the method
		return err
	}
	r.penalty = &objective.Penalty{Scalar: r.penaltyKind().New(r.Concavity), L2: valueOf(r.L2)}
	if r.penalty.Groups, r.penalty.Weights, err = r.layout.blocks(&r.Objective); err != nil {
		return err
	}
	if err := r.setBounds(); err != nil {
		return err
	}
	if r.reason != "" {
		r.tell(r.Note, "algorithm %s, because %s", r.method.Name, r.reason)
	}
	r.monitor.Start(r.Comm)
	if err := r.response.read(&r.Objective, func(text string) { r.tell(r.Note, "%s", text) }); err != nil {
		return err
	}
	width := rows.Schema.Features
	if r.multinomial() {
		if err := r.joinClasses(); err != nil {
			return err
		}
		width = r.joint.width()
	}
	r.origin.margin = r.lossKind().Margin(r.response.centre)
	r.log = solveLog{vectors: r.response.vectors(), points: map[int]objective.Point{}, keep: r.hooks == nil || !r.hooks.DiscardModels}
	if err := r.checkStart(); err != nil {
		return err
	}
	if r.folding != nil {
		if err := r.setUpFolds(); err != nil {
			return err
		}
	}
	r.log.Stage = r.stage()
	if r.hooks == nil {
		return nil
	}
	r.monitor.Observe, r.monitor.Best = r.observe, func(best *optim.Result) { r.best = best }
	if r.hooks.Save != nil {
		r.monitor.Save = r.saveProgress
	}
	return r.hooks.Start(runstate.Setup{
		Algorithm: r.method.Name, Loss: r.Loss, Vectors: r.log.vectors, Width: width, Folds: r.log.folds, InParts: share.InParts(), Monitor: r.monitor, Restore: r.restore, Run: r,
	})
}
