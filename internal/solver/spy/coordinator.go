package spy

import (
	"math"

	"proxfit/internal/problem"
	"proxfit/internal/solver"
	"proxfit/internal/solver/hub"
	"proxfit/internal/trace"
	"proxfit/mpi"
	"proxfit/mpi/wire"
)

// coordinator does work in proportion to the mask in an update, and to the support in an epoch.
type coordinator struct {
	*hub.Coordinator
	masks   *masks
	outer   *outerLoop
	penalty problem.Penalty // its L1 is above the task's while that is being stepped down
	links   []link          // by rank
	reader  *wire.Reader
	writer  *wire.Writer

	model, previous *vector // now, and an epoch ago
	all             []int32 // every variable
	buffer, zeros   []float64

	// The next check waits for this much traffic, or for this epoch.
	enoughTraffic, enoughEpochs int64
}

func newCoordinator(base *hub.Coordinator, v variant, masks *masks, start hub.Check, l1 float64) *coordinator {
	t := base.Task
	c := &coordinator{
		Coordinator: base, masks: masks, penalty: base.Steps.Penalty(),
		reader: t.Comm.Codec().NewReader(), writer: t.Comm.Codec().NewWriter(),
		model: newVector(t.Features), previous: newVector(t.Features),
		buffer: make([]float64, t.Features+1), zeros: make([]float64, t.Features+1),
	}
	c.outer = newOuterLoop(base, v, masks, &c.penalty, start.Certificate)
	c.penalty.L1 = l1
	c.budget(start)
	for rank := range t.Comm.Size() {
		c.links = append(c.links, link{lottery: masks.newLottery(rank)})
	}
	for j := range int32(t.Features + 1) {
		c.all = append(c.all, j)
	}
	return c
}

func (c *coordinator) Begin(point problem.Point) {
	c.Collect()
	c.Steps.Metric.Variables(c.model.at, point)
	c.model.relist(c.all)
	c.previous.set(c.model.entries(c.buffer))
	c.outer.begin(c.model)
	c.prox(c.all)
}

func (c *coordinator) Advance() (problem.Point, trace.Progress) {
	for due := false; !due; {
		for _, rank := range c.Idle {
			c.answer(rank)
		}
		c.Idle = c.Idle[:0]
		change := c.Comm.Recv(mpi.AnySource, hub.TagChange)
		c.absorb(change)
		due = c.Record(change) && c.endEpoch() || c.Limited()
	}
	c.Summon(hub.TagCheck)
	progress := c.Tally.Progress()
	progress.Step, progress.Rho = c.Steps.Gamma/(1+c.outer.pull()), c.outer.rho
	return c.Steps.Metric.Point(c.model.at), progress
}

func (c *coordinator) Checked(check hub.Check) {
	c.Coordinator.Checked(check)
	c.budget(check)
}

// budget puts the next check off until the updates have cost as much as the last one, within reason.
func (c *coordinator) budget(last hub.Check) {
	const longest = 32
	c.enoughTraffic, c.enoughEpochs = hub.Traffic(c.Comm)+last.Traffic, c.Tally.Epoch+longest
}

// Halt drops the changes in flight: whatever follows makes x̄ anew.
func (c *coordinator) Halt() {
	for range c.Busy() {
		c.Comm.Recv(mpi.AnySource, hub.TagChange)
	}
}

// answer sends a worker the model and the centre's support, from which both ends draw the mask.
func (c *coordinator) answer(rank int) {
	l, centre := &c.links[rank], c.outer.centre.support
	c.writer.Reset()
	c.writer.Streamed(&l.model, c.model.entries(c.buffer), c.Features+1)
	c.writer.Streamed(&l.centre, wire.Sparse{Index: centre, Value: c.zeros}, c.Features+1)
	c.Comm.Send(rank, c.Tag(rank), c.writer.Bytes())
	c.masks.draw(&l.lottery, c.model.support, centre)
	c.outer.sent(rank)
	c.Tally.PairsDown += int64(len(c.model.support))
}

// absorb adds a change to x̄, and brings the model up to date.
func (c *coordinator) absorb(message mpi.Message) {
	variables := c.links[message.From].variables
	change := c.buffer[:len(variables)]
	c.reader.Reset(message.Data)
	c.reader.Values(change)
	solver.MustDecode(c.reader)
	for k, j := range variables {
		if change[k] != 0 {
			c.Average[j] += change[k]
			c.Tally.PairsUp++
		}
	}
	c.outer.heard(message.From)
	c.prox(variables)
}

// prox recomputes the model on some variables, which must make up whole units.
func (c *coordinator) prox(variables []int32) {
	p, x, target := &c.penalty, c.model.at, c.buffer
	step := c.Steps.Gamma / (1 + c.outer.pull())
	c.outer.blend(target, variables)
	for _, j := range variables {
		if int(j) == c.Features {
			x[j] = target[j]
		} else if unit := p.UnitOf(int(j)); p.Groups == nil || p.Groups.Members(unit)[0] == j {
			p.ProxUnit(x, target, unit, step*c.Steps.Scale(j))
		}
	}
	c.model.relist(variables)
	c.Comm.Charge(mpi.Work{Sparse: 5 * len(variables)})
}

// endEpoch moves the centre or l1 if their time has come, and reports whether to check.
func (c *coordinator) endEpoch() bool {
	distance := math.Sqrt(between(c.Steps, c.model, c.previous, c.previous))
	c.previous.set(c.model.entries(c.buffer))
	c.prox(c.outer.endEpoch(c.model))
	descending := c.descend()
	affordable := hub.Traffic(c.Comm) >= c.enoughTraffic || c.Tally.Epoch >= c.enoughEpochs
	return c.Scheduled(distance, affordable && !descending)
}
