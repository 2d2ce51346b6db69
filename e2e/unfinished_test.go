package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"proxfit/internal/model"
	"proxfit/internal/testkit"
)

func TestACrossValidationThatWasCutShortSaysSoInItsModel(t *testing.T) {
	t.Parallel()
	args := []string{"cv", newSample(80, 6, 2).file(t), "--simulate", "2", "--count", "5", "--folds", "10", "--json", "-o", filepath.Join(t.TempDir(), "model.json")}
	whole := testkit.Decode[testkit.Summary](t, testkit.Run(t, 0, args...).OK(t))
	for limit, status := range map[float64]string{whole.Seconds.Solve / 2: "limit", 1: "converged"} {
		out := testkit.Run(t, 0, append(args, "--max-time", fmt.Sprintf("%.9fs", limit))...)
		m, err := model.Read(args[len(args)-1])
		if err != nil {
			t.Fatal(err)
		}
		finished, shown := status == "converged", testkit.Run(t, 0, "inspect", args[len(args)-1]).OK(t).Stdout
		if s := m.Selection; m.Status != status || s.Finished != finished || s.FoldsDone == 0 || (s.FoldsDone == 10) != finished ||
			strings.Contains(shown, "unfinished") == finished || strings.Contains(out.Stderr, "unfinished") == finished {
			t.Errorf("%+v with %+v\n%s\n%s", m.Header, s, shown, out)
		}
	}
}

func TestAPathReplacesAnEarlierRunsModelsAndNothingElse(t *testing.T) {
	t.Parallel()
	data, dir := newSample(40, 4, 0).file(t), t.TempDir()
	testkit.Run(t, 0, "path", data, "--count", "1000", "-o", dir).OK(t)
	testkit.Run(t, 0, "path", data, "--count", "5", "-o", dir).OK(t)
	text := testkit.ReadFile(t, filepath.Join(dir, "model-005.json"))
	for name, content := range map[string]string{"best.json": text, "model-009.json.bak": text, "model-008.json": `{"mine": 1}`} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	testkit.Run(t, 2, "path", data, "--count", "2", "-o", dir).OK(t)
	var names []string
	for entries, _ := os.ReadDir(dir); len(entries) > 0; entries = entries[1:] {
		names = append(names, entries[0].Name())
	}
	if want := []string{"best.json", "model-001.json", "model-002.json", "model-008.json", "model-009.json.bak"}; !slices.Equal(names, want) {
		t.Errorf("the folder has %v, want %v", names, want)
	}
}

// The clock is simulated. A limit must act while the largest l1 is sought, and between solves that each pass their first check.
func TestLimitsActWithinThousandsOfClasses(t *testing.T) {
	t.Parallel()
	const classes = 2000
	var rows []string
	for i := range classes {
		rows = append(rows, fmt.Sprintf("%d %d:1", i, 1+i%7))
	}
	data, path := rowsFile(t, strings.Join(rows, " / ")), filepath.Join(t.TempDir(), "model.json")
	for _, strength := range []string{"--l1-frac=0.5", "--l1=1 --no-intercept"} {
		s := testkit.Train(t, 0, append(strings.Fields(strength), data, "--loss", "logistic", "--simulate", "2", "--max-time", "2ms", "-o", path)...)
		if s.Exit != 3 || s.Seconds.Solve > 0.005 || len(coefficients(t, path)) != 8*classes || *s.Gap < s.Objective/2 {
			t.Errorf("%s: %s after %g s: %s", strength, s.Status, s.Seconds.Solve, s.Stderr)
		}
	}
}
