package scaling

import (
	"bytes"
	"math"
	"os"
	"slices"
	"time"

	"proxfit/mpi"
)

// MeasureNetwork is collective. It times messages between rank 0 and the first rank of another host, or else rank 1. The result holds on rank 0.
func MeasureNetwork(c *mpi.Comm) Network {
	const short, long = 8, 1 << 20                 // bytes: latency dominates the one, and bandwidth the other
	const shortExchanges, longExchanges = 5000, 30 // long enough for two ranks that start on one core to be moved apart
	host, _ := os.Hostname()
	hosts := c.Allgather([]byte(host))
	remote := slices.IndexFunc(hosts, func(other []byte) bool { return !bytes.Equal(other, hosts[0]) })
	peer := max(1, remote)
	if c.Rank() != 0 && c.Rank() != peer {
		return Network{}
	}
	shortTrip, shortHandling := pingPong(c, peer, short, shortExchanges)
	longTrip, longHandling := pingPong(c, peer, long, longExchanges)
	// A trip is the latency, the time on the link, and handling at both ends. Where the cores themselves
	// move the bytes, nothing may be left for the first two, so they get a least share.
	const leastShare = 0.1
	onLink := func(trip, handling float64) float64 { return max(trip-2*handling, leastShare*trip) }
	n := Network{
		Latency: onLink(shortTrip, shortHandling), Bandwidth: long / onLink(longTrip, longHandling),
		Overhead: shortHandling, CopyRate: long / longHandling, Source: "measured between two hosts",
	}
	if remote < 0 {
		n.Source = "measured between two ranks of one host, so that of shared memory"
	}
	return n
}

// pingPong returns, in seconds, the one-way time of the fastest exchange and its cost to the core at one end.
func pingPong(c *mpi.Comm, peer, size, exchanges int) (trip, handling float64) {
	const mostTime = time.Second // on a slow network
	message, best := make([]byte, size), time.Duration(math.MaxInt64)
	for start := c.Now(); message[0] == 0; exchanges-- { // the first byte marks the last exchange
		began, before := c.Now(), c.Stats().Communicating
		if c.Rank() == 0 {
			if exchanges == 1 || began-start > mostTime {
				message[0] = 1
			}
			c.Send(peer, 0, message)
			c.Recv(peer, 0)
		} else {
			message = c.Recv(0, 0).Data
			c.Send(0, 0, message)
		}
		if took := c.Now() - began; took < best {
			best, handling = took, max(c.Stats().Communicating-before, 1).Seconds()/2
		}
	}
	return best.Seconds() / 2, handling
}
