package experiment

import (
	"context"

	"proxfit/internal/fault"
	"proxfit/internal/job"
	"proxfit/internal/optim"
	"proxfit/internal/trace"
	"proxfit/kernels"
	"proxfit/mpi"
)

// ErrInterrupted ends an experiment whose context has ended.
var ErrInterrupted = fault.Stoppedf("interrupted")

// A Result is a fit as rank 0 saw it.
type Result struct {
	job.Training
	Records       []trace.Record // one for each check
	BytesReceived int64          // after loading
}

// Train is job.Train with the checks kept in memory. It ends at the first that is enough, unless that is nil. A fit that
// ctx interrupts is an error.
func Train(ctx context.Context, c *mpi.Comm, t *kernels.Team, cfg job.Config, enough func(trace.Record) bool) (r Result, err error) {
	fitting, end := context.WithCancel(ctx)
	defer end()
	cfg.Checked = func(check trace.Record) {
		r.Records = append(r.Records, check)
		if enough != nil && enough(check) {
			end()
		}
	}
	cfg.Loaded = func() { r.BytesReceived = -c.Stats().BytesReceived }
	r.Training, err = job.Train(fitting, c, t, &cfg)
	if err == nil && r.Status == optim.Interrupted.String() && (enough == nil || ctx.Err() != nil) {
		err = ErrInterrupted
	}
	r.BytesReceived += c.Stats().BytesReceived
	return r, err
}
