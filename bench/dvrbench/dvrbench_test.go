package dvrbench

import (
	"path/filepath"
	"strconv"
	"testing"

	"proxfit/bench/harness"
	"proxfit/internal/testkit"
)

func environment(tb testing.TB) harness.Env {
	tb.Helper()
	return harness.Env{
		Binary: testkit.Binary(tb), Data: filepath.Dir(testkit.Data(tb, "heart_scale")), Python: testkit.Python(tb, "sklearn"),
	}
}

func TestEveryComparisonOnSmallData(t *testing.T) {
	s, small := suite{env: environment(t)}, ridge{testkit.Data(t, "heart_scale"), 0.01}
	for _, err := range []error{s.counts(t.Context(), small, 4), s.saga(t.Context(), small), s.paper(t.Context(), small, 4, 20)} {
		if err != nil {
			t.Fatal(err)
		}
	}
	for _, target := range s.report.Targets {
		if !(target.Value > 0) {
			t.Errorf("not measured: %+v", target)
		}
	}
	for _, row := range s.report.Tables[1].Rows {
		if excess, err := strconv.ParseFloat(row[3], 64); err != nil || excess < -1e-10 || excess > 1e-6 {
			t.Errorf("the two solvers are not timed to one optimum: %v", row)
		}
	}
}

// BenchmarkRun prints the report at full size: go test -v -run '^$' -bench Run -benchtime 1x ./bench/dvrbench
func BenchmarkRun(b *testing.B) {
	env := environment(b)
	for b.Loop() {
		report, err := Run(b.Context(), env)
		if err != nil {
			b.Fatal(err)
		}
		b.Log("\n" + report.Markdown())
	}
}
