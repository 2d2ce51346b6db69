package e2e

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"slices"
	"strings"
	"testing"

	"proxfit/internal/testkit"
)

func TestLeanMethodsGiveTheSameOptimum(t *testing.T) {
	t.Parallel()
	data, weights := newSample(150, 200, 2).file(t), listFile(t, append(make([]int, 20), slices.Repeat([]int{1}, 180)...)...)
	for _, flags := range []string{"--l1 0.01 --l2 0.01", "--penalty-weights " + weights, "--l1-frac 0.2 --algorithm mspg --penalty-weights " + weights} {
		args := append(strings.Fields(flags), data, "--simulate", "2")
		want, got := testkit.Train(t, 0, args...), testkit.Train(t, 0, append(args, "--memory", "1MB")...)
		if expectObjective(t, got, want.Objective); got.Messages == want.Messages {
			t.Errorf("%s: the method has not changed", flags)
		}
	}
}

func TestModelsThatOutgrowTheMemoryAreRefused(t *testing.T) {
	t.Parallel()
	testkit.Run(t, 0, "path", newSample(30, 60, 0).file(t), "--l2", "1", "--memory", "1MB", "-o", t.TempDir()).Refused(t, "not enough memory for the models")
}

func TestTextThatInflatesPastUlimitIsRefused(t *testing.T) {
	t.Parallel()
	var member bytes.Buffer
	w := gzip.NewWriter(&member)
	fmt.Fprint(w, strings.Repeat("1 1:1\n0 2:1\n", 1<<20))
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	data := testkit.WriteFile(t, "rows.gz", strings.Repeat(member.String(), 350))
	for _, more := range []string{"--threads=2", "--memory=1TB"} {
		cmd := testkit.Launch(t, 0, "sh", "-c", `ulimit -v 2500000; exec "$@"`, "sh", testkit.Binary(t), "train", data, more)
		cmd.Env = append(cmd.Env, "GOMAXPROCS=2") // each thread takes address space
		testkit.Capture(t, cmd).Refused(t, "not enough memory for the text of")
	}
}
