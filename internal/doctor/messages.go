package doctor

import (
	"encoding/binary"
	"hash/crc32"
	"math/rand/v2"
	"runtime/debug"
	"time"

	"proxfit/mpi"
)

// Messages is the outcome of verifying long messages, over all ranks.
type Messages struct {
	Count   int64 `json:"count"`
	Bytes   int64 `json:"bytes"`
	Damaged int64 `json:"damaged"`
}

const (
	// From above any eager limit, so that RDMA is used, to where the C library maps and unmaps each buffer.
	shortest, sizes = 128 << 10, 8
	// Long enough for idle buffers to be freed, and their addresses to be used again.
	leastTime = 1500 * time.Millisecond
)

// verifyMessages is collective. Each rank sends noise to the other ranks in turn, and in between returns its free pages to the
// system. A network that goes on using a buffer's old pages then delivers a wrong checksum, or an earlier round's message.
func verifyMessages(c *mpi.Comm, send func(to, tag int, data []byte)) Messages {
	var count, bytes, damaged float64
	noise, began := rand.NewChaCha8([32]byte{byte(c.Rank()), byte(c.Rank() >> 8)}), c.Now()
	for round := 0; round < sizes || mpi.AllreduceOne(c, mpi.Min, int64(c.Now()-began)) < int64(leastTime); round++ {
		message := make([]byte, shortest<<(round%sizes))
		_, _ = noise.Read(message) // never fails
		binary.LittleEndian.PutUint32(message, checksum(message, round))
		shift := 1 + (round+c.Size()/2)%(c.Size()-1) // half way round is most likely another host
		send((c.Rank()+shift)%c.Size(), 0, message)
		debug.FreeOSMemory()
		got := c.Recv((c.Rank()-shift+c.Size())%c.Size(), 0).Data
		count, bytes = count+1, bytes+float64(len(got))
		if len(got) != shortest<<(round%sizes) || binary.LittleEndian.Uint32(got) != checksum(got, round) {
			damaged++
		}
	}
	totals := []float64{count, bytes, damaged}
	c.Allreduce(mpi.Sum, totals)
	return Messages{int64(totals[0]), int64(totals[1]), int64(totals[2])}
}

// checksum covers the round, and all of a message but its own place at the front.
func checksum(message []byte, round int) uint32 {
	return crc32.Update(uint32(round), crc32.IEEETable, message[crc32.Size:])
}
