package mspg

import (
	"slices"

	"proxfit/internal/optim"
	"proxfit/mpi"
)

const (
	tagPush  = iota // up: a worker's clock, whether it has ended the round, and its change since its last push
	tagSum          // down: every worker's clock, and the sum of their changes in this round
	tagHalt         // down: end the round early
	tagEnded        // down: no more messages follow in this round
	tagTurn         // between workers, outside a round: the earlier turns' change
)

// A stepper takes a worker's local steps.
type stepper interface {
	// step moves the worker's weights, given the loss's derivatives at the margins as it knows them,
	// and sets delta to the change in the margins.
	step(delta change, derivative []float64)
}

// An exchange carries Algorithm 1's messages, a round at a time. Every rank has one.
type exchange struct {
	*model
	stop     *optim.Criterion
	workers  []int // the ranks that take steps
	parent   int   // from whom this one receives the server's messages
	children []int // to whom it passes them
	clock    int64 // at the end of the last round
	checked  int64 // the clock at the last check
	limit    int64 // Monitor.MaxUpdates

	sum    change // of the changes in this round, as far as this rank knows
	clocks []int  // by rank: how many of its steps in this round the sum holds
	totals []float64
	worker *worker // nil until this rank first works
}

func newExchange(m *model) *exchange {
	return &exchange{model: m, sum: newChange(len(m.margins)), clocks: make([]int, m.Comm.Size())}
}

// reset begins a solve. It is collective.
func (e *exchange) reset(stop *optim.Criterion) {
	limit := 0.0
	if e.Root() {
		limit = float64(min(e.Monitor.MaxUpdates, 1<<53))
	}
	e.stop, e.clock, e.limit = stop, 0, int64(e.Sum(limit))
	if e.worker != nil {
		clear(e.worker.stale)
		clear(e.worker.differences)
	}
}

// engage follows a check, and names the ranks that work until the next.
func (e *exchange) engage(workers []int) {
	e.workers, e.checked = workers, e.clock
	e.connect()
	if e.working() && e.worker == nil {
		e.worker = newWorker(e)
	}
}

func (e *exchange) working() bool { return slices.Contains(e.workers, e.Comm.Rank()) }

// movesIntercept reports whether this is the worker that steps on the intercept.
func (e *exchange) movesIntercept() bool { return e.Intercept && e.workers[0] == e.Comm.Rank() }

// run makes one round of so many clocks, unless a check or a limit comes first. It starts from the model's margins, and at
// its end the server's sum holds all its changes.
func (e *exchange) run(s stepper, length int) {
	length = min(length, e.params.MaxRound)
	if every := e.params.CheckEvery; every > 0 {
		length = int(min(int64(length), every-(e.clock-e.checked)))
	}
	if e.limit > 0 {
		length = int(min(int64(length), e.limit-e.clock))
	}
	clear(e.sum)
	clear(e.clocks)
	switch {
	case e.working():
		e.worker.run(s, length)
	case e.Root():
		e.serve(length)
	}
}

// finish follows run. It replaces each term by its sum over all ranks, and reports whether the
// server wants a check. One reduction carries it all.
func (e *exchange) finish(terms ...*float64) (urgent bool) {
	e.totals = append(e.totals[:0], 0, 0)
	if e.Root() {
		clocks := e.slowest(-1)
		e.totals[0] = float64(clocks)
		e.totals[1] = optim.Indicator(e.stop.Due(e.clock+int64(clocks)) || e.stop.Overdue())
	}
	for _, term := range terms {
		e.totals = append(e.totals, *term)
	}
	e.Comm.Allreduce(mpi.Sum, e.totals)
	for k, term := range terms {
		*term = e.totals[2+k]
	}
	e.clock += int64(e.totals[0])
	return e.totals[1] != 0
}

// slowest returns the least clock of any worker but one.
func (e *exchange) slowest(except int) int {
	least := e.params.MaxRound
	for _, rank := range e.workers {
		if rank != except {
			least = min(least, e.clocks[rank])
		}
	}
	return least
}

func (e *exchange) histogramBins() int { return min(e.params.Staleness, e.params.MaxRound) + 1 }

// histogram returns, on the server, the sum of one of the workers' histograms. It is collective.
func (e *exchange) histogram(of func(*worker) []float64) []int64 {
	totals := make([]float64, e.histogramBins())
	if e.worker != nil {
		copy(totals, of(e.worker))
	}
	e.Comm.ReduceSparse(0, totals)
	for len(totals) > 0 && totals[len(totals)-1] == 0 {
		totals = totals[:len(totals)-1]
	}
	var counts []int64
	for _, total := range totals {
		counts = append(counts, int64(total))
	}
	return counts
}
