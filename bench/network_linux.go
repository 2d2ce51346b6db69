package main

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"sync"
	"time"

	"golang.org/x/sys/unix"
)

// A network is some nodes, each a network namespace with a host name, joined by a switch and to nothing else.
// The switch is this process, which passes packets between TUN devices: many kernels lack netem, which would delay them.
type network struct {
	link
	nodes   []*node
	running sync.WaitGroup
	mutex   sync.Mutex // guards the nodes' outFree and inFree
}

// A node is a thread of this process, since namespaces belong to threads.
type node struct {
	address string
	thread  int
	calls   chan func()
	device  *os.File

	outFree, inFree time.Time // when each direction of its link is next idle
	arriving        chan packet
}

type packet struct {
	due  time.Time
	data []byte
}

const (
	deviceName = "slow"
	mtu        = 9000    // few packets leave the cores to the ranks
	queued     = 1 << 13 // packets to a node; more than TCP's windows hold, so that none is lost
)

// withNetwork calls use, and leaves nothing behind.
func withNetwork(nodes int, l link, use func(*network)) {
	skipUnless(installed("ip") && installed("nsenter"), "the program ip or nsenter")
	n := &network{link: l}
	defer n.close()
	for k := range nodes {
		n.nodes = append(n.nodes, &node{address: fmt.Sprint("10.0.0.", k+1), calls: make(chan func()), arriving: make(chan packet, queued)})
		go n.nodes[k].serve()
		err := n.nodes[k].do(func() error { return n.nodes[k].isolate(fmt.Sprint("node", k)) })
		skipUnless(err == nil, fmt.Sprintf("a network namespace with a TUN device (%v)", err))
	}
	for _, me := range n.nodes {
		n.running.Go(func() { n.forward(me) })
		go me.deliver()
	}
	use(n)
}

func (n *network) close() {
	for _, me := range n.nodes {
		me.device.Close()
		close(me.calls)
	}
	n.running.Wait()
	for _, me := range n.nodes {
		close(me.arriving)
	}
}

// serve never unlocks its thread, which therefore ends with it, and so do the namespaces.
func (me *node) serve() {
	runtime.LockOSThread()
	if unix.Gettid() == os.Getpid() { // the main thread cannot end, and speaks for the process in /proc
		elsewhere := make(chan struct{})
		go func() {
			defer close(elsewhere)
			me.serve()
		}()
		<-elsewhere
		runtime.UnlockOSThread()
		return
	}
	for call := range me.calls {
		call()
	}
}

// do calls a function inside the node. Sockets that it opens stay there.
func (me *node) do(call func() error) error {
	result := make(chan error)
	me.calls <- func() { result <- call() }
	return <-result
}

func (me *node) isolate(name string) error {
	me.thread = unix.Gettid()
	if err := unix.Unshare(unix.CLONE_NEWNET | unix.CLONE_NEWUTS); err != nil {
		return err
	}
	fd, err := unix.Open("/dev/net/tun", unix.O_RDWR|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		return err
	}
	request, _ := unix.NewIfreq(deviceName) // fails only for a long name
	request.SetUint16(unix.IFF_TUN | unix.IFF_NO_PI)
	err = cmp.Or(unix.IoctlIfreq(fd, unix.TUNSETIFF, request), unix.Sethostname([]byte(name)))
	me.device = os.NewFile(uintptr(fd), deviceName)
	ip := exec.Command("ip", "-batch", "-")
	ip.Stdin = strings.NewReader(fmt.Sprintf("link set lo up\naddress add %s/24 dev %s\nlink set %[2]s mtu %d txqueuelen %d up\n", me.address, deviceName, mtu, queued))
	return cmp.Or(err, ip.Run())
}

// forward queues a node's packets for the times at which they would have crossed both links.
func (n *network) forward(from *node) {
	const ipv4, lastAddressByte = 4, 19
	for {
		data := make([]byte, mtu)
		size, err := from.device.Read(data)
		if err != nil {
			return
		}
		to := int(data[lastAddressByte]) - 1
		if data[0]>>4 != ipv4 || to < 0 || to >= len(n.nodes) {
			continue
		}
		n.mutex.Lock()
		length, target := time.Duration(float64(size)/n.bandwidth*float64(time.Second)), n.nodes[to]
		from.outFree = later(time.Now(), from.outFree).Add(length)
		target.inFree = later(from.outFree.Add(n.delay), target.inFree.Add(length))
		target.arriving <- packet{target.inFree, data[:size]}
		n.mutex.Unlock()
	}
}

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

func (me *node) deliver() {
	for p := range me.arriving {
		time.Sleep(time.Until(p.due))
		_, _ = me.device.Write(p.data) // fails only once the network is closed
	}
}

// enter is the start of a command line that runs on the node.
func (me *node) enter() string { return fmt.Sprint("nsenter --net --uts --target ", me.thread) }
