package checkpointbench

import (
	"testing"

	"proxfit/bench/harness"
	"proxfit/internal/synth"
	"proxfit/internal/testkit"
)

func TestSuiteRunsOnSmallData(t *testing.T) {
	testkit.NeedMPI(t)
	env := harness.Env{Binary: testkit.Binary(t), Work: t.TempDir()}
	report, err := run(t.Context(), env, synth.Spec{Kind: "classification", Rows: 100, Features: 300, Seed: 1})
	if err != nil {
		t.Fatal(err)
	}
	if rows := report.Tables[0].Rows; len(rows) != len(algorithms) || rows[0][1] != "300" || !(report.Targets[0].Value > 0) {
		t.Errorf("the report is\n%s", report.Markdown())
	}
}
