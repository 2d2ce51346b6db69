package mpi

import (
	"fmt"
	"strconv"
	"strings"
	"testing"
	"time"
)

// roundTrip returns the mean time for a message to go from rank 0 to rank 1 and back.
func roundTrip(c *Comm, size, trips int) time.Duration {
	data := make([]byte, size)
	c.Barrier()
	start := time.Now()
	for range trips {
		if c.Rank() == 0 {
			c.Send(1, 0, data)
			c.Recv(1, 0)
		} else {
			c.Send(0, 0, c.Recv(0, 0).Data)
		}
	}
	return time.Since(start) / time.Duration(trips)
}

func allreduceTime(c *Comm, length, rounds int) time.Duration {
	x := make([]float64, length)
	c.Barrier()
	start := time.Now()
	for range rounds {
		c.Allreduce(Sum, x)
	}
	return time.Since(start) / time.Duration(rounds)
}

var timings = []struct {
	name  string
	ranks int
	time  func(*Comm) time.Duration
}{
	{"round-trip-1KiB", 2, func(c *Comm) time.Duration { return roundTrip(c, 1<<10, 20_000) }},
	{"round-trip-1MiB", 2, func(c *Comm) time.Duration { return roundTrip(c, 1<<20, 300) }},
	{"allreduce-50000", 2, func(c *Comm) time.Duration { return allreduceTime(c, 50_000, 500) }},
	{"allreduce-8-on-21-ranks", 21, func(c *Comm) time.Duration { return allreduceTime(c, 8, 500) }},
}

func init() {
	for _, timing := range timings {
		scenarios[timing.name] = func(c *Comm) error {
			if took := timing.time(c); c.Rank() == 0 {
				fmt.Println(took.Nanoseconds())
			}
			return nil
		}
	}
}

func BenchmarkInProcess(b *testing.B) {
	for _, timing := range timings {
		b.Run(timing.name, func(b *testing.B) {
			mustRun(b, Config{Ranks: timing.ranks}, func(c *Comm) {
				if took := timing.time(c); c.Rank() == 0 {
					b.ReportMetric(float64(took), "ns/op")
				}
			})
		})
	}
}

func BenchmarkOpenMPI(b *testing.B) {
	for _, timing := range timings {
		b.Run(timing.name, func(b *testing.B) {
			took, err := strconv.ParseFloat(strings.TrimSpace(mpirun(b, timing.ranks, timing.name).OK(b).Stdout), 64)
			if err != nil {
				b.Fatal(err)
			}
			b.ReportMetric(took, "ns/op")
		})
	}
}

// BenchmarkSimulator times one update of each of 1,023 workers by a coordinator.
func BenchmarkSimulator(b *testing.B) {
	mustRun(b, Config{Ranks: 1024, Simulate: &Simulation{Jitter: 0.5}}, func(c *Comm) { serveWorkers(c, b.N, 100) })
}
