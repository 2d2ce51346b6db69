package e2e

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"proxfit/internal/testkit"
)

func TestBadUsageIsOneMessage(t *testing.T) {
	t.Parallel()
	for args, cause := range map[string]string{
		"trian":                                 `did you mean "train"?`,
		"predict":                               "see proxfit predict --help",
		"export m --format xml":                 `"liblinear","csv"`,
		"gen text --threads=-1":                 "--threads must be",
		"gen text --ranks 99999999":             "ranks, not 99999999",
		"gen text --parts 2":                    "--parts needs a folder",
		"gen counts -o absent/data.svm":         "cannot write absent/data.svm",
		"train data --latency 1ms":              "add --simulate N",
		"train data --simulate 2 --ranks 2":     "leave out --ranks",
		"train data --simulate 2 --straggler 1": "RANK:FACTOR",
		"train data --alpha 0.5":                "--l1 0.5, and for glmnet's alpha, the mixing ratio, --l1-ratio 0.5",
		"cv data --lambda=0.01":                 "--l1 0.01",
		"path data -C 10":                       "1/(n*10)",
		"train data --hash-bits 99":             "from 1 to 24",
	} {
		testkit.Run(t, 0, strings.Fields(args)...).Refused(t, cause)
	}
}

func TestHelpFitsAScreenAndHelpAllHasTheRest(t *testing.T) {
	t.Parallel()
	for _, command := range []string{"train", "path", "cv"} {
		lines := strings.Split(testkit.Run(t, 0, command, "--help").OK(t).Stdout, "\n")
		if len(lines) > 24 || slices.ContainsFunc(lines, func(line string) bool { return len(line) >= 80 }) || !strings.Contains(lines[len(lines)-2], "--help-all") {
			t.Errorf("%s --help is:\n%s", command, strings.Join(lines, "\n"))
		}
		if all := testkit.Run(t, 0, command, "--help-all").OK(t).Stdout; !strings.Contains(all, "--step-staleness") || !strings.Contains(all, "Algorithms:") {
			t.Errorf("%s --help-all is:\n%s", command, all)
		}
	}
}

func TestOnlyRankZeroSpeaks(t *testing.T) {
	t.Parallel()
	for _, args := range []string{"version", "--version", "gen --help", "gen counts --rows 50"} {
		want := testkit.Run(t, 0, strings.Fields(args)...).OK(t).Stdout
		if got := testkit.Run(t, 3, strings.Fields(args)...).OK(t).Stdout; got != want || want == "" {
			t.Errorf("%s under mpirun printed:\n%s\nand alone:\n%s", args, got, want)
		}
	}
	testkit.Run(t, 3, "train", "--no-such-flag").Refused(t, "--no-such-flag")
	testkit.Run(t, 3, "gen", "text", "--classes", "3").Refused(t, "--classes does not apply")
}

func TestModelMissingOnOneRank(t *testing.T) {
	t.Parallel()
	data, truth := genWithTruth(t, "regression --rows 5")
	testkit.Run(t, 2, "predict", truth, data, ":", "-n", "1", testkit.Binary(t), "predict", "absent.json", data).Refused(t, "absent.json")
}

func TestGenUnderMpirun(t *testing.T) {
	t.Parallel()
	args := strings.Fields("gen mspg-lasso --rows 2500 --features 5000")
	want := testkit.Run(t, 0, args...).OK(t).Stdout
	dir := t.TempDir()
	testkit.Run(t, 2, append(args, "-o", filepath.Join(dir, "whole.svm"))...).OK(t)
	testkit.Run(t, 2, append(args, "-o", dir)...).OK(t)
	read := func(name string) string { return testkit.ReadFile(t, filepath.Join(dir, name)) }
	if read("whole.svm") != want || read("part-00000.svm")+read("part-00001.svm") != want {
		t.Error("the bytes differ from those of one process")
	}
}

func TestInterruptedGenLeavesNothing(t *testing.T) {
	t.Parallel()
	output := testkit.WriteFile(t, "data.svm", "old")
	cmd := testkit.Command(t, 0, "gen", "regression", "--rows", "1000000", "--threads", "1", "-o", output)
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	writing := func(entry os.DirEntry) bool {
		info, err := entry.Info()
		return err == nil && info.Size() > 1000
	}
	for start := time.Now(); time.Since(start) < time.Minute; time.Sleep(time.Millisecond) {
		if entries, _ := os.ReadDir(filepath.Dir(output)); slices.ContainsFunc(entries, writing) {
			break
		}
	}
	if err := cmd.Process.Signal(syscall.SIGTERM); err != nil {
		t.Fatal(err)
	}
	if err := cmd.Wait(); cmd.ProcessState.Exited() {
		t.Errorf("gen was not ended by the signal: %v", err)
	}
	wantUntouched(t, output, "old")
}

func TestShellsComplete(t *testing.T) {
	t.Parallel()
	// Each driver loads the script, and prints the candidates for the line in $LINE.
	drivers := map[string]string{
		"bash": `source <(proxfit completion bash); read -ra COMP_WORDS <<<"${LINE/=/ = }"; COMP_CWORD=$((${#COMP_WORDS[@]} - 1))
			_proxfit proxfit; printf '%s\n' "${COMPREPLY[@]}"`,
		"zsh": `compdef() { :; }; compset() { :; }; _files() { :; }; _describe() { print -l -- ${${(P)2}%%:*}; }
			source <(proxfit completion zsh); words=(${=LINE}); CURRENT=$#words; _proxfit`,
		"fish": `proxfit completion fish | source; complete --do-complete $LINE | cut -f 1`,
	}
	for shell, driver := range drivers {
		t.Run(shell, func(t *testing.T) {
			for line, want := range map[string]string{
				"proxfit pre":                  "predict",
				"proxfit predict m --prob":     "--probability",
				"proxfit gen --rows 5 mspg":    "mspg-groups mspg-lasso",
				"proxfit export m --format c":  "csv",
				"proxfit export m --format=li": "liblinear",
				"proxfit train d --compress z": "zstd",
				"proxfit gen -o te":            "",
			} {
				cmd := testkit.Launch(t, 0, testkit.Need(t, shell), "-c", driver)
				cmd.Env = append(cmd.Env, "LINE="+line, "HOME="+cmd.Dir, "PATH="+filepath.Dir(testkit.Binary(t))+":"+os.Getenv("PATH"))
				out := testkit.Capture(t, cmd)
				if got := strings.Fields(strings.ReplaceAll(out.Stdout, "--format=", "")); !slices.Equal(got, strings.Fields(want)) {
					t.Errorf("%s: want %q, got %s", line, want, out)
				}
			}
		})
	}
}
