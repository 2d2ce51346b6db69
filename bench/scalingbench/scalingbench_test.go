package scalingbench

import (
	"errors"
	"strings"
	"testing"

	"proxfit/bench/harness"
	"proxfit/internal/testkit"
)

func TestSmallRunFillsEveryTable(t *testing.T) {
	testkit.NeedMPI(t)
	r, err := run(t.Context(), harness.Env{Binary: testkit.Binary(t), Work: t.TempDir()}, 200, "1,4")
	if errors.Is(err, harness.ErrUnavailable) {
		t.Skip(err)
	}
	if err != nil || len(r.Targets) != 3 {
		t.Fatalf("got %v and the targets %v", err, r.Targets)
	}
	for _, table := range r.Tables {
		if len(table.Rows) < 2 || len(table.Rows[0]) != len(table.Header) {
			t.Errorf("a table is incomplete: %v", table)
		}
	}
	if last := r.Targets[2]; !strings.Contains(last.What, "simulated") || last.Value <= 0 || last.Met() {
		t.Errorf("so small a problem should miss the simulated target: %v", last)
	}
}
