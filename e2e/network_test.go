package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"proxfit/internal/testkit"
)

// Two nodes, each a network namespace with a name of its own, are joined by a virtual cable and to nothing else.
func TestRanksOnTwoNodesTalkOverTCP(t *testing.T) {
	t.Parallel()
	mpirun, ip := testkit.NeedOpenMPI(t), testkit.Need(t, "ip")
	node := func(name string) string {
		return isolated(t, []string{"--net", "--uts"}, `hostname "$1"; ip link set lo up`, name)
	}
	near, far := node("near"), node("far")
	enter := func(node string) []string { return []string{"--target", node, "--net", "--uts"} }
	configure := func(node, words string) {
		testkit.Capture(t, exec.Command("nsenter", slices.Concat(enter(node), []string{ip}, strings.Fields(words))...)).OK(t)
	}
	configure(near, "link add cable type veth peer name cable netns "+far)
	for i, node := range []string{near, far} {
		configure(node, fmt.Sprintf("address add 10.0.0.%d/24 dev cable", i+1))
		configure(node, "link set cable up")
	}
	// mpirun starts its daemon on the far node with this, in place of ssh.
	remoteShell := testkit.WriteFile(t, "remote", "#!/bin/sh\nshift\nexec nsenter "+strings.Join(enter(far), " ")+` sh -c "$*"`+"\n")
	if err := os.Chmod(remoteShell, 0o700); err != nil {
		t.Fatal(err)
	}

	data := newSample(100, 1500, 2).file(t)
	want, _ := converge(t, commonFlags(data)...)
	for _, algorithm := range []string{"newton", "dave", "mspg"} {
		before := bytesOnCable(t, near)
		cmd := testkit.Launch(t, 0, "nsenter", slices.Concat(enter(near), []string{
			mpirun, "--host", "10.0.0.1:1,10.0.0.2:2", "--bind-to", "none", "--mca", "plm_rsh_agent", remoteShell,
			testkit.Binary(t), "train", "--json", "--threads", "1", "--algorithm", algorithm,
		}, commonFlags(data))...)
		cmd.Env = append(cmd.Env, "OMPI_MCA_plm=rsh", "OMPI_MCA_oob_tcp_if_include=cable", "OMPI_MCA_btl=self,vader,tcp", "OMPI_MCA_btl_tcp_if_include=cable")
		got := testkit.Decode[struct {
			Objective float64
			Ranks     int
			BytesDown int64 `json:"bytes_down"`
		}](t, testkit.Capture(t, cmd).OK(t))
		expectNear(t, algorithm, []float64{got.Objective}, []float64{want.Objective}, 1e-9)
		// Rank 0 is alone on its node, so all that it sent must have crossed.
		if crossed := bytesOnCable(t, near) - before; got.Ranks != 3 || got.BytesDown == 0 || crossed < got.BytesDown {
			t.Errorf("%s on %d ranks: rank 0 sent %d bytes, and %d crossed the cable", algorithm, got.Ranks, got.BytesDown, crossed)
		}
	}
}

// bytesOnCable returns what the kernel says a node has sent.
func bytesOnCable(t *testing.T, node string) (sent int64) {
	t.Helper()
	const sentColumn = 8
	_, counters, _ := strings.Cut(testkit.ReadFile(t, "/proc/"+node+"/net/dev"), "cable:")
	if _, err := fmt.Sscan(strings.Fields(counters)[sentColumn], &sent); err != nil {
		t.Fatal(err)
	}
	return sent
}
