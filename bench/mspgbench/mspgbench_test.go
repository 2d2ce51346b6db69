package mspgbench

import (
	"testing"

	"proxfit/bench/harness"
	"proxfit/internal/testkit"
)

func TestSuiteRunsOnSmallData(t *testing.T) {
	testkit.NeedMPI(t)
	testkit.Need(t, "time")
	report, err := suite{harness.Env{Binary: testkit.Binary(t), Work: t.TempDir()}, 50}.run(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	if len(report.Tables) != 3 || len(report.Targets) != 3 {
		t.Fatalf("the report is\n%s", report.Markdown())
	}
	for _, target := range report.Targets {
		if !(target.Value > 0) {
			t.Errorf("%s: %g", target.What, target.Value)
		}
	}
}
