package mpi

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"proxfit/internal/fault"
	"proxfit/internal/memory"
)

// conform checks what every back end must do, on any number of ranks.
func conform(c *Comm) error {
	for _, check := range []func(*Comm){
		messagesKeepTheirOrder,
		receivesMatchSourceAndTag,
		sendsCopyAndNeverBlock,
		pollingLoopsProgress,
		dataOutlivesCollectives,
		byteCollectives,
		allreduceIsExactAndIdentical,
		sparseCollectives,
		agreeSpreadsTheLowestError,
		trafficIsCounted,
		nestedRanksArePrivate,
		subsetsRunAlone,
		unreceivedMessagesDoNotHang, // last, since it leaves messages behind
	} {
		check(c)
		c.Barrier()
	}
	return nil
}

func TestConformance(t *testing.T) {
	for _, ranks := range []int{1, 2, 3, 7, 12} {
		for name, simulation := range map[string]*Simulation{
			"in-process": nil,
			"simulated":  {},
			"delayed":    {Delay: time.Second, DelayChance: 0.3, Jitter: 1, Seed: 1},
		} {
			t.Run(fmt.Sprint(name, "/", ranks), func(t *testing.T) {
				if err := Run(Config{Ranks: ranks, Simulate: simulation}, conform); err != nil {
					t.Fatal(err)
				}
			})
		}
	}
	for _, launch := range []struct {
		scenario string
		ranks    int
		env      []string
	}{
		{"conform", 2, nil},
		{"conform", 5, nil},
		{"conform", 3, overTCP},
		{"conform", 3, overUCX},
		{"conform in small chunks", 3, nil},
	} {
		t.Run(fmt.Sprint("mpirun/", launch), func(t *testing.T) {
			mpirun(t, launch.ranks, launch.scenario, launch.env...).OK(t)
		})
	}
}

// expect fails the run, which works in a launched process too.
func expect(ok bool, format string, args ...any) {
	if !ok {
		panic(fmt.Sprintf(format, args...))
	}
}

// noise is reproducible bytes.
func noise(size int, seed ...int) []byte {
	var key [32]byte
	for i, s := range seed {
		key[i] = byte(s)
	}
	data := make([]byte, size)
	_, _ = rand.NewChaCha8(key).Read(data)
	return data
}

func messagesKeepTheirOrder(c *Comm) {
	sizes := []int{0, 1, 100_000, 0, 63, 64, 65, 999, 1000, 1001, 2000, 5000, 7}
	for to := range c.Size() {
		for k, size := range sizes {
			c.Send(to, k, noise(size, c.Rank(), to, k))
		}
	}
	seen := make([]int, c.Size())
	for range c.Size() * len(sizes) {
		m := c.Recv(AnySource, AnyTag)
		k := seen[m.From]
		seen[m.From]++
		expect(m.Tag == k, "message %d from rank %d came in place %d", m.Tag, m.From, k)
		expect(bytes.Equal(m.Data, noise(sizes[k], m.From, c.Rank(), k)), "message %d from rank %d is damaged", k, m.From)
	}
}

func receivesMatchSourceAndTag(c *Comm) {
	tags := []int{1023, 5, 0}
	for to := range c.Size() {
		for _, tag := range tags {
			c.Send(to, tag, noise(9, c.Rank(), tag))
		}
	}
	c.Barrier()
	for _, tag := range slices.Backward(tags) {
		for from := c.Size() - 1; from >= 0; from-- {
			m := c.Recv(from, tag)
			expect(m.From == from && m.Tag == tag && bytes.Equal(m.Data, noise(9, from, tag)), "asked for %d/%d, got %v", from, tag, m)
		}
	}
	c.Sleep(time.Millisecond) // lets other ranks' next collective arrive
	m, ok := c.TryRecv(AnySource, AnyTag)
	expect(!ok, "received %v, which nobody sent", m)
}

func sendsCopyAndNeverBlock(c *Comm) {
	const size = 1 << 20 // far past any eager limit
	buffer := noise(size, c.Rank())
	c.Send(c.shifted(1), 0, buffer)
	clear(buffer)
	for k := range 2000 {
		c.Send(c.shifted(1), 1, []byte{byte(k)})
	}
	c.Barrier()
	for k := range 2000 {
		expect(c.Recv(c.shifted(-1), 1).Data[0] == byte(k), "message %d is out of order", k)
	}
	expect(bytes.Equal(c.Recv(c.shifted(-1), 0).Data, noise(size, c.shifted(-1))), "the long message is damaged")
}

func pollingLoopsProgress(c *Comm) {
	if c.Rank() == 0 {
		start := c.Now()
		c.Sleep(2 * time.Millisecond)
		expect(c.Now()-start >= 2*time.Millisecond, "slept for %v", c.Now()-start)
		for deadline := c.Now() + time.Millisecond; c.Now() < deadline; {
			c.TryRecv(AnySource, 9)
		}
		c.Send(c.shifted(1), 0, nil)
	}
	for ok := false; !ok; {
		_, ok = c.TryRecv(c.shifted(-1), 0)
	}
	if c.Rank() != 0 {
		c.Send(c.shifted(1), 0, nil)
	}
}

func dataOutlivesCollectives(c *Comm) {
	c.Send(c.shifted(1), 0, noise(40, 1))
	m := c.Recv(AnySource, 0)
	kept := c.Bcast(0, noise(40, 2))
	for range 5 {
		c.Allreduce(Sum, make([]float64, 5))
	}
	expect(bytes.Equal(m.Data, noise(40, 1)) && bytes.Equal(kept, noise(40, 2)), "a buffer was reused too soon")
}

func byteCollectives(c *Comm) {
	part := func(from, to int) []byte { return noise((from+2*to)%4*700, from, to) }
	check := func(name string, got [][]byte, to int) {
		expect(len(got) == c.Size(), "%s gave %d parts", name, len(got))
		for from := range got {
			expect(bytes.Equal(got[from], part(from, to)), "%s damaged the part of rank %d", name, from)
		}
	}
	parts := make([][]byte, c.Size())
	for root := range c.Size() {
		parts[root] = part(c.Rank(), root)
		if got := c.Gather(root, parts[root]); c.Rank() == root {
			check("Gather", got, root)
		} else {
			expect(got == nil, "Gather gave parts to a rank that is not its root")
		}
		expect(bytes.Equal(c.Bcast(root, parts[root]), part(root, root)), "Bcast from %d is damaged", root)
	}
	check("Allgather", c.Allgather(parts[0]), 0)
	check("Alltoall", c.Alltoall(parts), c.Rank())
}

func allreduceIsExactAndIdentical(c *Comm) {
	term := func(rank, i int) float64 { return math.Sin(float64(31*rank + i)) }
	for op, combine := range []func(a, b float64) float64{
		Sum: func(a, b float64) float64 { return a + b }, Max: math.Max, Min: math.Min,
	} {
		for _, length := range []int{0, 1, 100, longVector + 5} {
			x := make([]float64, length)
			for i := range x {
				x[i] = term(c.Rank(), i)
			}
			c.Allreduce(Op(op), x)
			for i := range x {
				want := term(0, i)
				for rank := 1; rank < c.Size(); rank++ {
					want = combine(want, term(rank, i))
				}
				expect(math.Abs(x[i]-want) < 1e-13, "op %d: x[%d] of %d is %g, want %g", op, i, length, x[i], want)
			}
			expect(bytes.Equal(c.Bcast(0, memory.Bytes(x)), memory.Bytes(x)), "op %d: ranks differ in the last bits", op)
		}
	}
}

func sparseCollectives(c *Comm) {
	root := c.Size() / 2
	x, want := make([]float64, 10_000), make([]float64, 10_000)
	x[0], x[100*(c.Rank()+1)] = 1, 0.5
	for rank := range c.Size() {
		want[0]++
		want[100*(rank+1)] = 0.5
	}
	before := c.Stats().BytesSent
	c.ReduceSparse(root, x)
	c.BcastSparse(root, x)
	expect(slices.Equal(x, want), "the sparse sum is wrong")
	expect(c.Stats().BytesSent-before < 1000, "sent %d bytes for a few non-zeros", c.Stats().BytesSent-before)
}

func agreeSpreadsTheLowestError(c *Comm) {
	expect(c.Agree(nil) == nil, "an error came from nowhere")
	var err error
	if lowest := c.Size() / 2; c.Rank() == lowest {
		err = fault.Inputf("line 7")
	} else if c.Rank() > lowest {
		err = errors.New("later")
	}
	err = c.Agree(err)
	expect(err != nil && err.Error() == "line 7" && fault.ExitCode(err) == fault.BadInput, "agreed on %v", err)
}

func trafficIsCounted(c *Comm) {
	before := c.Stats()
	c.Send(c.shifted(1), 0, make([]byte, 100))
	c.Recv(AnySource, 0)
	want, after := int64(min(c.Size()-1, 1)), c.Stats()
	expect(after.Messages-before.Messages == want && after.BytesSent-before.BytesSent == 100*want &&
		after.BytesReceived-before.BytesReceived == 100*want, "counts went from %+v to %+v", before, after)

	for _, length := range []int{10, 3 * longVector} {
		before = c.Stats()
		c.Allreduce(Sum, make([]float64, length))
		sent := []float64{float64(c.Stats().BytesSent - before.BytesSent)}
		expect(length < longVector || sent[0] <= float64(2*8*length), "one rank sent %g bytes of a long sum", sent[0])
		c.Allreduce(Sum, sent)
		expect(sent[0] == float64(2*(c.Size()-1)*8*length), "summing %d values took %g bytes", length, sent[0])
	}
}

func nestedRanksArePrivate(c *Comm) {
	before, start, ran := c.Stats(), c.Now(), 0
	c.Nested(2, func(inner *Comm) {
		expect(inner.Size() == 2 && inner.Simulated() == c.Simulated(), "the nest has the wrong shape")
		pollingLoopsProgress(inner)
		byteCollectives(inner)
		ran++
	})
	expect(ran == 2 && c.Stats() == before && c.Now()-start >= 3*time.Millisecond, "%d nested ranks left %+v", ran, c.Stats())
}

func subsetsRunAlone(c *Comm) {
	n, ran := (c.Size()+1)/2, false
	err := c.Subset(n, func(part *Comm) error {
		ran = len(part.Allgather(nil)) == n
		return errStopped
	})
	expect(ran == (c.Rank() < n) && fault.ExitCode(err) == fault.Stopped, "the subset ran: %v, with error %v", ran, err)
}

func unreceivedMessagesDoNotHang(c *Comm) {
	c.Send(c.shifted(1), 0, nil)
	c.Send(c.shifted(1), 0, make([]byte, 1<<20))
}
