package mpi

import (
	"encoding/binary"
	"math/bits"
	"slices"
)

// Collectives are built on point-to-point messages, so that they give the same bits and the same counts on
// every back end. Each of their receives names its source, and a pair's messages stay in order, so one tag
// serves them all.

func (c *Comm) sendCollective(to int, data []byte) { c.send(to, tagCollective, data) }

func (c *Comm) recvCollective(from int) *packet {
	if c.overlap.step != nil {
		return c.recvOverlapped(from)
	}
	return c.receive(from, tagCollective, forever)
}

// shifted returns the rank that is by places after this one, around the ring.
func (c *Comm) shifted(by int) int { return (c.rank + by + c.size) % c.size }

// tree places this rank in the binomial tree under root. Its children are at the powers of two below reach
// after it, and its parent, unless it is the root, is at reach before it.
func (c *Comm) tree(root int) (reach int, parent int) {
	checkRange("rank", root, 0, c.size)
	position := c.shifted(-root)
	if position == 0 {
		return c.size, root
	}
	step := position & -position
	return min(step, c.size-position), c.shifted(-step)
}

// fanIn hands absorb each child's message, in a fixed order, and then sends total() toward root.
func (c *Comm) fanIn(root int, absorb func(data []byte), total func() []byte) {
	reach, parent := c.tree(root)
	for step := 1; step < reach; step *= 2 {
		p := c.recvCollective(c.shifted(step))
		absorb(p.Data)
		p.release()
	}
	if c.rank != root {
		c.sendCollective(parent, total())
	}
}

// fanOut passes root's data down the tree. It returns the packet received, which is nil on root.
func (c *Comm) fanOut(root int, data []byte) (p *packet) {
	reach, parent := c.tree(root)
	if c.rank != root {
		p = c.recvCollective(parent)
		data = p.Data
	}
	for step := 1 << bits.Len(uint(reach-1)) / 2; step > 0; step /= 2 { // the deepest subtree first
		c.sendCollective(c.shifted(step), data)
	}
	return p
}

// Barrier returns once every rank has called it.
func (c *Comm) Barrier() { c.Allreduce(Sum, nil) }

// Bcast returns root's data on every rank. Like all collectives' results, it is the caller's to keep.
func (c *Comm) Bcast(root int, data []byte) []byte {
	if p := c.fanOut(root, data); p != nil {
		return p.keep()
	}
	return data
}

// Gather returns every rank's data, by rank, on root, and nil elsewhere.
func (c *Comm) Gather(root int, data []byte) [][]byte {
	if c.rank != root {
		c.sendCollective(root, data)
		return nil
	}
	parts := make([][]byte, c.size)
	parts[root] = slices.Clone(data)
	for step := 1; step < c.size; step++ {
		from := c.shifted(step)
		parts[from] = c.recvCollective(from).keep()
	}
	return parts
}

// Allgather returns every rank's data, by rank, on every rank.
func (c *Comm) Allgather(data []byte) [][]byte {
	parts := make([][]byte, c.size)
	parts[c.rank] = slices.Clone(data)
	// Bruck's algorithm: each round doubles the run of parts that a rank has, starting at its own.
	var bundle []byte
	for have := 1; have < c.size; have *= 2 {
		count := min(have, c.size-have)
		bundle = bundle[:0]
		for k := range count {
			part := parts[c.shifted(k)]
			bundle = append(binary.AppendUvarint(bundle, uint64(len(part))), part...)
		}
		c.sendCollective(c.shifted(-have), bundle)
		rest := c.recvCollective(c.shifted(have)).keep()
		for k := range count {
			size, start := binary.Uvarint(rest)
			end := start + int(size)
			parts[c.shifted(have+k)], rest = rest[start:end:end], rest[end:]
		}
	}
	return parts
}

// Alltoall sends parts[r] to each rank r, and returns what each rank sent to this one.
// The part that a rank addresses to itself is returned as it is, not copied.
func (c *Comm) Alltoall(parts [][]byte) [][]byte {
	received := make([][]byte, c.size)
	received[c.rank] = parts[c.rank]
	// Sends lead receives by a window, which bounds the memory in flight without a wait for each one.
	const window = 8
	for step := 1; step < c.size+window; step++ {
		if step < c.size {
			to := c.shifted(step)
			c.sendCollective(to, parts[to])
		}
		if step > window {
			from := c.shifted(window - step)
			received[from] = c.recvCollective(from).keep()
		}
	}
	return received
}

// Agree returns on every rank the error of the lowest rank that has one, or nil. Its text and exit code
// reach the other ranks; its type does not.
func (c *Comm) Agree(err error) error {
	own := c.size
	if err != nil {
		own = c.rank
	}
	switch failed := AllreduceOne(c, Min, own); failed {
	case c.size:
		return nil
	case c.rank:
		c.Bcast(failed, encodeError(err))
		return err
	default:
		return decodeError(c.Bcast(failed, nil))
	}
}

// OnRoot calls do on rank 0 alone, and returns its error on every rank.
func (c *Comm) OnRoot(do func() error) error {
	if c.rank != 0 {
		return c.Agree(nil)
	}
	return c.Agree(do())
}
