package e2e

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"proxfit/internal/testkit"
	"proxfit/internal/trace"
)

func TestDVRReachesTheReferenceOptima(t *testing.T) {
	t.Parallel()
	edges := testkit.WriteFile(t, "edges", "0 2\n1 2\n2 3\n")
	for _, c := range []struct {
		file   string
		l1, l2 float64
		mpirun int
		flags  string
	}{
		{"mushrooms", 0, 1e-4, 0, "--ranks 5 --graph ring"},
		{"mushrooms", 0, 1e-4, 0, "--simulate 9 --graph grid"},
		{"mushrooms", 0, 1e-4, 0, "--simulate 8 --graph erdos-renyi"},
		{"mushrooms", 0, 1e-4, 4, "--graph ring"},
		{"mushrooms", 1e-3, 1e-3, 0, "--simulate 6 --graph ring --jitter 1 --message-delay 1ms"},
		{"mushrooms", 1e-3, 1e-3, 0, "--simulate 7 --graph grid"},
		{"mushrooms", 1e-3, 1e-3, 5, "--graph erdos-renyi"},
		{"heart_scale", 0, 0.01, 3, "--graph line --as-published"},
		{"heart_scale", 0.01, 0.01, 4, "--shares 0,1,0,6 --graph " + edges},
		{"housing_scale", 0.1, 0, 2, "--graph complete --plain-dual"}, // with the correction, it stops before the nodes agree so closely,
		{"a9a", 1e-3, 1e-3, 0, "--ranks 3"},
		{"news20-binary.svm.gz", 0, 1e-5, 0, ""},
	} {
		optimum := testkit.FindOptimum(t, c.file, c.l1, c.l2)
		for _, algorithm := range []string{"dvr", "catalyst-dvr"} {
			t.Run(fmt.Sprintf("%s,%s,mpirun=%d", algorithm, optimum.Name(), c.mpirun), func(t *testing.T) {
				s := testkit.Train(t, c.mpirun, optimum.Args(strings.Fields("--algorithm "+algorithm+" "+c.flags)...)...)
				expectOptimum(t, optimum, s)
				if p := testkit.Decode[trace.Progress](t, s.Output); p.Disagreement > 1e-6 || (p.GossipRounds > 0) != (s.Ranks > 1) {
					t.Errorf("the nodes are %g apart after %d rounds", p.Disagreement, p.GossipRounds)
				}
			})
		}
	}
}

func TestGossipBaselinesUnderMpirun(t *testing.T) {
	t.Parallel()
	optimum := testkit.FindOptimum(t, "heart_scale", 0.01, 0.01)
	for _, algorithm := range []string{"extra", "nids", "gt-saga", "accelerated-extra"} {
		expectOptimum(t, optimum, testkit.Train(t, 3, optimum.Args("--algorithm", algorithm, "--graph", "ring")...))
	}
}

func TestMSDA(t *testing.T) {
	t.Parallel()
	data, saved := newSample(60, 8, 2).file(t), t.TempDir()
	ridge := commonFlags(data, "--l1", "0", "--class-weights", "balanced", "--standardize")
	want, _ := converge(t, ridge...)
	msda := slices.Concat(ridge, []string{"--algorithm", "msda", "--checkpoint", saved, "--resume"})
	if out := testkit.Run(t, 3, append([]string{"train", "--max-updates", "4"}, msda...)...); out.Exit != 3 {
		t.Fatal(out)
	}
	expectObjective(t, testkit.Train(t, 4, msda...), want.Objective)
	testkit.Run(t, 3, "train", data, "--algorithm", "msda").Refused(t, "set --l2 above 0, --l1 to 0 and --no-intercept")
}

func TestBadGraphsAreRefusedOnce(t *testing.T) {
	t.Parallel()
	data := rowsFile(t, "1 1:1 / -1 1:-1 / 1 2:1")
	for text, cause := range map[string]string{"0 1\n": "disconnected", "0 1\n1 x\n": "edges:2"} {
		testkit.Run(t, 3, "train", data, "--algorithm", "dvr", "--graph", testkit.WriteFile(t, "edges", text)).Refused(t, cause)
	}
}

func TestDVRStopsOnASignalAndResumesOnOtherRanks(t *testing.T) {
	t.Parallel()
	optimum := testkit.FindOptimum(t, "heart_scale", 0, 0.01)
	flags := []string{"--algorithm", "catalyst-dvr", "--checkpoint", "saved", "--checkpoint-every", "1ms", "-o", "model"}
	slow := optimum.Args(append(flags, "--json", "--graph", "line", "--tol", "1e-14", "--delay", "2:100ms")...)
	cmd := testkit.Command(t, 3, append([]string{"train"}, slow...)...)
	var stdout strings.Builder
	cmd.Stdout = &stdout
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	awaitCheckpoint(t, cmd)
	sendSignal(t, cmd.Process.Pid, syscall.SIGUSR1)
	_ = cmd.Wait() // the status is checked
	stopped := testkit.Decode[testkit.Summary](t, testkit.Output{Stdout: stdout.String()})
	if stopped.Status != "interrupted" {
		t.Fatalf("the run ended as %q", stopped.Status)
	}

	resume := optimum.Args("--algorithm", "catalyst-dvr", "--checkpoint", filepath.Join(cmd.Dir, "saved"), "--resume")
	partial := testkit.Train(t, 2, append(resume, "--max-updates", "50")...)
	if !(partial.Objective < stopped.Objective) {
		t.Errorf("the objective went from %g to %g", stopped.Objective, partial.Objective)
	}
	resumed, afresh := testkit.Train(t, 4, resume...), testkit.Train(t, 4, optimum.Args("--algorithm", "catalyst-dvr")...)
	if expectOptimum(t, optimum, resumed); resumed.Gradients >= afresh.Gradients {
		t.Errorf("%d gradients after resuming, and %d afresh", resumed.Gradients, afresh.Gradients)
	}
}
