package main

import (
	"cmp"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"proxfit/internal/experiment"
	"proxfit/internal/report"
	"proxfit/internal/synth"
)

// A link joins each node to the switch.
type link struct {
	bandwidth float64       // bytes a second, each way
	delay     time.Duration // from one node to another
}

// linkSuite times the algorithms for slow networks and uneven workers on real ranks, over TCP. It needs root.
func linkSuite(b *bench) {
	const problem = "--l1-frac 0.1 --l2 1e-4"
	ranks := b.shrunk(5, 3)
	slow := link{bandwidth: float64(b.shrink) * 100e6 / 8, delay: 5 * time.Millisecond / time.Duration(b.shrink)}
	pauses := []time.Duration{0, 50 * time.Millisecond, 500 * time.Millisecond}
	data := b.generate(synth.Spec{Kind: "text", Rows: 20_000, Features: 50_000})
	withNetwork(ranks, slow, func(n *network) {
		roundTrip, rate := n.measure()
		t := b.table(fmt.Sprintf("Seconds of the solve to a gap of 1e-6, the median of %d runs, on `text` of 20,000 × 50,000 at `%s`. Each of %d ranks "+
			"under mpirun has a network namespace, and a link of %.0f Mbit/s with %v of delay; TCP measured %.1f Mbit/s and a round trip of %s there. "+
			"The ranks share the machine's cores, but mostly wait. The last one pauses after each pass over its rows (`--delay`).",
			b.Runs, problem, ranks, 8e-6*slow.bandwidth, slow.delay, 8e-6*rate, report.Seconds(roundTrip)), "`--algorithm`", "bytes", "even")
		for _, pause := range pauses[1:] {
			t.Head = append(t.Head, fmt.Sprint("a pause of ", pause))
		}
		launcher, seconds := b.across(n), map[string]float64{}
		for _, algorithm := range []string{"newton", "dave", "catalyst-spy"} {
			row := []string{code(algorithm)}
			for _, pause := range pauses {
				flags := fmt.Sprintf("train %s --tol %g --threads 1 --algorithm %s", problem, b.tolerance(), algorithm)
				if pause > 0 {
					flags += fmt.Sprintf(" --delay %d:%v", ranks-1, pause/time.Duration(b.shrink))
				}
				f := b.medianFit(func() fit { return readFit(b.run(0, launcher.On(ranks, b.proxfit(flags, data)...)...)).converged() })
				if pause == 0 {
					row, seconds[algorithm] = append(row, report.Bytes(float64(f.Bytes))), f.solve
				}
				row = append(row, number(f.solve))
			}
			t.Add(row...)
		}
		b.atLeast(1, seconds["dave"]/seconds["catalyst-spy"], "time on a slow link, `dave` over `catalyst-spy`")
	})
}

// across is an mpirun with a slot on each node. In place of ssh it gets a script.
func (b *bench) across(n *network) experiment.Launcher {
	script, hosts := "#!/bin/sh\nhost=$1\nshift\ncase $host in\n", []string{}
	for _, me := range n.nodes {
		script, hosts = script+fmt.Sprintf("%s) exec %s sh -c \"$*\" ;;\n", me.address, me.enter()), append(hosts, me.address)
	}
	remoteShell := filepath.Join(b.Work, "remote-shell")
	check(os.WriteFile(remoteShell, []byte(script+"esac\n"), 0o700))
	options := fmt.Sprintf("--bind-to none --host %s --mca plm rsh --mca plm_rsh_no_tree_spawn 1 --mca btl self,tcp "+
		"--mca btl_tcp_if_include %s --mca oob_tcp_if_include %[2]s --mca rtc ^hwloc", strings.Join(hosts, ","), deviceName)
	return slices.Concat(strings.Fields(n.nodes[0].enter()), b.mpirun(options),
		[]string{"--mca", "plm_rsh_agent", remoteShell, "-x", "OMPI_MCA_mpi_oversubscribe=1"}) // they share cores, though not a host name
}

// measure returns the seconds of a round trip between two nodes, and the bytes that TCP carries in a second.
func (n *network) measure() (roundTrip, rate float64) {
	const trips, transfer = 10, 500 * time.Millisecond
	var listener net.Listener
	var near net.Conn
	check(n.nodes[1].do(func() (err error) {
		listener, err = net.Listen("tcp", n.nodes[1].address+":0")
		return err
	}))
	defer listener.Close()
	check(n.nodes[0].do(func() (err error) {
		near, err = net.Dial("tcp", listener.Addr().String())
		return err
	}))
	defer near.Close()
	far := must(listener.Accept())
	defer far.Close()
	cross := func(from, to net.Conn, size int) {
		sent := make(chan error)
		go func() {
			_, err := from.Write(make([]byte, size))
			sent <- err
		}()
		_, err := io.CopyN(io.Discard, to, int64(size))
		check(cmp.Or(err, <-sent))
	}
	roundTrip = experiment.Seconds(func() {
		for range trips {
			cross(near, far, 1)
			cross(far, near, 1)
		}
	}) / trips
	size := int(min(n.bandwidth*transfer.Seconds(), 1<<23))
	return roundTrip, float64(size) / experiment.Seconds(func() { cross(near, far, size) })
}
