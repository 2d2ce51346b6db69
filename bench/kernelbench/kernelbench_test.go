package kernelbench

import (
	"strings"
	"testing"

	"proxfit/internal/testkit"
)

// run itself fails unless each gradient agrees with the peer's.
func TestGradientsAgreeWithThePeers(t *testing.T) {
	report, err := run(t.Context(), testkit.Python(t, "scipy"), 100)
	if err != nil && strings.Contains(err.Error(), "not OpenBLAS") {
		testkit.Unavailable(t, "%v", err)
	}
	if err != nil {
		t.Fatal(err)
	}
	peers := []string{"OpenBLAS", "OpenBLAS", "SciPy"}
	if len(report.Gradients) != len(peers) {
		t.Fatalf("%d comparisons, want %d", len(report.Gradients), len(peers))
	}
	for i, g := range report.Gradients {
		if !strings.HasPrefix(g.Peer, peers[i]) || !(g.Speedup > 0 && g.BandwidthShare > 0) {
			t.Errorf("incomplete comparison with %s: %+v", peers[i], g)
		}
	}
}

func TestAPeerThatEndsIsAnError(t *testing.T) {
	if _, err := run(t.Context(), testkit.Need(t, "false"), 1000); err == nil || !strings.Contains(err.Error(), "gradient on fashion") {
		t.Errorf("got error %v", err)
	}
}

// BenchmarkRun reports the speed-ups at full size: go test -bench Run -benchtime 1x ./bench/kernelbench
func BenchmarkRun(b *testing.B) {
	python := testkit.Python(b, "scipy")
	for b.Loop() {
		report, err := Run(b.Context(), python)
		if err != nil {
			b.Fatal(err)
		}
		for _, g := range report.Gradients {
			b.Logf("%+v", g)
			b.ReportMetric(g.Speedup, g.Shape+"-speedup")
		}
	}
}
