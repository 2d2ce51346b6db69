package e2e

import (
	"strings"
	"syscall"
	"testing"

	"proxfit/internal/doctor"
	"proxfit/internal/testkit"
)

func TestEveryAlgorithmFitsOverThisMPI(t *testing.T) {
	t.Parallel()
	data := newSample(100, 1500, 2).file(t)
	want, _ := converge(t, commonFlags(data)...)
	for _, algorithm := range []string{"newton", "dave", "catalyst-spy", "mspg", "catalyst-dvr"} {
		got := testkit.Train(t, 3, commonFlags(data, "--algorithm", algorithm, "--threads", "1")...)
		if expectNear(t, algorithm, []float64{got.Objective}, []float64{want.Objective}, 1e-9); got.Ranks != 3 || got.Exit != 0 {
			t.Error(got.Output)
		}
	}
}

// The status is left out: MPICH's launcher may return 0 once it has passed a signal on.
func TestSIGUSR1ToTheLauncherSavesTheRunOverThisMPI(t *testing.T) {
	t.Parallel()
	data := badlyScaled(newSample(60, 6, 2)).file(t)
	j := startJob(t, 3, slowTraining(data, "--trace", "trace"))
	j.awaitChecks(2)
	sendSignal(t, j.Process.Pid, syscall.SIGUSR1)
	if out := j.output(); testkit.Decode[testkit.Summary](t, out).Status != "interrupted" {
		t.Error(out)
	}
	expectProgressSaved(t, j, data)
}

func TestALauncherThatNamesOnlyTheRankStartsOneRun(t *testing.T) {
	t.Parallel()
	testkit.NeedOpenMPI(t)
	data := newSample(60, 6, 2).file(t)
	for _, ranks := range []int{1, 3} {
		out := testkit.Capture(t, onEachRank(t, ranks, "unset OMPI_COMM_WORLD_SIZE OMPI_COMM_WORLD_RANK", "train", data, "--json")).OK(t)
		if got := testkit.Decode[testkit.Summary](t, out); got.Ranks != ranks {
			t.Errorf("want %d ranks: %s", ranks, out)
		}
	}
	for _, name := range []string{"PMIX_RANK", "PALS_RANKID"} {
		testkit.Capture(t, onEachRank(t, 0, "export "+name+"=1", "train", data)).Refused(t, "2 or more processes")
		testkit.Capture(t, onEachRank(t, 0, "export "+name+"=0", "train", data)).OK(t)
	}
}

func TestDoctor(t *testing.T) {
	t.Parallel()
	data := newSample(60, 6, 2).file(t)
	got := testkit.Decode[struct {
		doctor.Report
		Simulate string
	}](t, testkit.Run(t, 3, "doctor", data, "--json", "--threads", "900").OK(t))
	if last := got.Ranks[2]; !strings.Contains(got.MPI, "MPI") || last.Rank != 2 || last.Host == "" || last.Cores == 0 || last.Memory == 0 ||
		got.Data.Bytes != int64(len(testkit.ReadFile(t, data))) || got.Messages.Count == 0 || got.Messages.Damaged != 0 || len(got.Warnings) != 1 {
		t.Errorf("got %+v", got)
	}
	if s := testkit.Train(t, 0, append(strings.Fields(got.Simulate), data)...); s.Ranks != 3 {
		t.Errorf("%s gave %s", got.Simulate, s.Output)
	}
	out := testkit.Capture(t, onEachRank(t, 3, `[ $rank = 2 ] || cp `+data+` own.$rank; set -- "$@" own.$rank`, "doctor"))
	if out.Refused(t, "rank 2"); !strings.Contains(out.Stdout, "FAILED") || !strings.Contains(out.Stdout, "--latency") {
		t.Errorf("want the whole report, got %s", out)
	}
}
