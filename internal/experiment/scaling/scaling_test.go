package scaling

import (
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"proxfit/internal/job"
	"proxfit/mpi"
)

func near(got, want, tolerance float64) bool { return math.Abs(got-want) <= tolerance*math.Abs(want) }

// amdahl takes 1 s that does not divide and 12 s that does, and a second more on its first call.
func amdahl() Fit {
	cold := 1.0
	return func(algorithm string, ranks int) (Run, error) {
		total := cold + 1 + 12/float64(ranks)
		cold = 0
		return Run{Algorithm: algorithm, Ranks: ranks, Seconds: Seconds{Total: total}}, nil
	}
}

func TestSweepComparesTheFastestRunsWithTheFirstCount(t *testing.T) {
	s, err := sweep(amdahl(), "newton", []int{2, 4, 12}, 2)
	if err != nil || len(s.Runs) != 3 {
		t.Fatalf("got %+v, %v", s, err)
	}
	for i, want := range []struct{ speedup, efficiency float64 }{{1, 1}, {7.0 / 4, 7.0 / 8}, {3.5, 3.5 / 6}} {
		if r := s.Runs[i]; !near(r.Speedup, want.speedup, 1e-12) || !near(r.Efficiency, want.efficiency, 1e-12) {
			t.Errorf("%d ranks: speed-up %g and efficiency %g, want %v", r.Ranks, r.Speedup, r.Efficiency, want)
		}
	}
}

func TestSplitIsTheMeanOverRanks(t *testing.T) {
	var training job.Training
	training.Ranks = 4
	training.Seconds.Load, training.Seconds.Solve = 2, 10
	training.Seconds.Root = job.Overhead{Waiting: 2, Communicating: 5}
	training.Seconds.Others = &job.Overhead{Waiting: 6, Communicating: 1}
	r := newRun(training, 9)
	if want := (Seconds{Total: 12, Load: 2, Solve: 10, Computing: 3, Waiting: 5, Communicating: 2}); r.Seconds != want {
		t.Errorf("got %+v, want %+v", r.Seconds, want)
	}
	if r.Rank0Busy != 0.8 || r.Rank0Link != 0.9 || r.OthersWaiting != 0.6 || !r.saturated() {
		t.Errorf("rank 0 should be saturated: %+v", r)
	}
}

func TestSaturationMustLast(t *testing.T) {
	var runs []Run
	for i, waiting := range []float64{0, 0.6, 0.3, 0.7, 0.9} {
		runs = append(runs, Run{Ranks: 1 << i, Rank0Busy: 0.9, OthersWaiting: waiting})
	}
	if s := NewSeries(runs); s.SaturatesAt == nil || *s.SaturatesAt != 8 {
		t.Errorf("got %v, want 8", s.SaturatesAt)
	}
}

func TestNetworkMeasurementRecoversASimulatedNetwork(t *testing.T) {
	truth := mpi.Simulation{Latency: 40 * time.Microsecond, Bandwidth: 1e8, Overhead: 3 * time.Microsecond, CopyRate: 1e9}
	var got Network
	err := mpi.Run(mpi.Config{Ranks: 2, Simulate: &truth}, func(c *mpi.Comm) error {
		if n := MeasureNetwork(c); c.Rank() == 0 {
			got = n
		}
		return nil
	})
	if err != nil || !near(got.Latency, 40e-6, 0.01) || !near(got.Bandwidth, 1e8, 0.01) || !near(got.Overhead, 3e-6, 0.01) || !near(got.CopyRate, 1e9, 0.01) {
		t.Errorf("got %+v, %v; want %+v", got, err, truth)
	}
}

func TestJournalSkipsFinishedRuns(t *testing.T) {
	dir, data := t.TempDir(), filepath.Join(t.TempDir(), "data")
	write := func(text string) {
		if err := os.WriteFile(data, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	var made []int
	resume := func(command string, most int) (Series, error) {
		j, err := openJournal(dir, []string{command}, []string{data}, true)
		if err != nil {
			return Series{}, err
		}
		return sweep(j.remember(func(algorithm string, ranks int) (Run, error) {
			if ranks > most {
				return Run{}, errors.New("preempted")
			}
			made = append(made, ranks)
			return amdahl()(algorithm, ranks)
		}), "dave", doubling(6), 1)
	}
	write("1 1:1\n")
	if s, err := resume("a", 2); err == nil || len(s.Runs) != 2 {
		t.Fatalf("want two runs and an error, got %v, %v", s, err)
	}
	if s, err := resume("a", 6); err != nil || len(s.Runs) != 4 || !slices.Equal(made, []int{1, 2, 4, 6}) {
		t.Errorf("made %v, and got %v, %v", made, s, err)
	}
	if _, err := resume("b", 6); err == nil || !strings.Contains(err.Error(), "another command line") {
		t.Errorf("other flags: %v", err)
	}
	write("1 1:1 2:1\n")
	if _, err := resume("a", 6); err == nil || !strings.Contains(err.Error(), "data has changed") {
		t.Errorf("other data: %v", err)
	}
}

func TestJournalOfVersion1(t *testing.T) {
	j, err := openJournal("testdata/version1", []string{"bench", "scaling"}, nil, true)
	if err != nil || len(j.Runs) != 1 || j.Runs[0].Ranks != 1 || j.Runs[0].Seconds.Total != 3 {
		t.Errorf("got %+v, %v", j, err)
	}
}
