package kernelbench

import (
	"strings"
	"testing"

	"proxfit/internal/testkit"
)

// run itself fails unless each gradient agrees with the peer's.
func TestGradientsAgreeWithThePeers(t *testing.T) {
	gradients, err := run(t.Context(), testkit.Python(t, "scipy"), 100)
	if err != nil && strings.Contains(err.Error(), "not OpenBLAS") {
		testkit.Unavailable(t, "%v", err)
	}
	if err != nil {
		t.Fatal(err)
	}
	peers := []string{"OpenBLAS", "OpenBLAS", "SciPy"}
	if len(gradients) != len(peers) {
		t.Fatalf("%d comparisons, want %d", len(gradients), len(peers))
	}
	for i, g := range gradients {
		if !strings.HasPrefix(g.peer, peers[i]) || !(g.peerSeconds/g.seconds > 0 && g.bandwidth > 0) {
			t.Errorf("incomplete comparison with %s: %+v", peers[i], g)
		}
	}
}

func TestAPeerThatEndsIsAnError(t *testing.T) {
	if _, err := run(t.Context(), testkit.Need(t, "false"), 1000); err == nil || !strings.Contains(err.Error(), "gradient on fashion") {
		t.Errorf("got error %v", err)
	}
}
