package scaling

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"proxfit/glm"
	"proxfit/internal/fault"
	"proxfit/internal/safefile"
)

// A journal keeps a sweep's finished runs in a file, so that a requeued job need not repeat them.
type journal struct {
	Version int      `json:"version"`
	Command []string `json:"command"`
	Files   []string `json:"files"` // the data's, each with its size and time
	Runs    []Run    `json:"runs"`  // in the order made

	path     string
	replayed int
}

// openJournal starts a journal in the folder dir. With resume, it continues the one that is there, if any.
func openJournal(dir string, command, data []string, resume bool) (*journal, error) {
	j := &journal{Version: Version, Command: command, Files: describeFiles(data), path: filepath.Join(dir, "scaling.json")}
	text, err := os.ReadFile(j.path)
	var saved journal
	switch {
	case !resume || errors.Is(err, fs.ErrNotExist):
		return j, safefile.Check(j.path)
	case err != nil:
		return nil, fault.Inputf("%w", err)
	case json.Unmarshal(text, &saved) != nil || saved.Version != Version:
		return nil, fault.Inputf("%s is not a sweep's checkpoint of version %d", j.path, Version)
	case !slices.Equal(saved.Command, j.Command):
		return nil, fault.Inputf("%s is of another command line: %q", j.path, saved.Command)
	case !slices.Equal(saved.Files, j.Files):
		return nil, fault.Inputf("the data has changed since %s was written", j.path)
	}
	j.Runs = saved.Runs
	return j, nil
}

// describeFiles leaves out what it cannot find, since the loader will say more of that.
func describeFiles(data []string) (files []string) {
	for _, pattern := range data {
		matches, _ := filepath.Glob(pattern)
		parts, _ := filepath.Glob(filepath.Join(pattern, "*"))
		for _, path := range slices.Concat([]string{pattern}, matches, parts) {
			if info, err := os.Stat(path); err == nil && !info.IsDir() {
				files = append(files, fmt.Sprintf("%q %d %d", path, info.Size(), info.ModTime().Unix()))
			}
		}
	}
	return slices.Compact(files)
}

// remember returns a Fit that replays the saved runs, and then calls solve and saves its runs.
func (j *journal) remember(solve Fit) Fit {
	return func(algorithm string, ranks int) (Run, error) {
		if j.replayed < len(j.Runs) && j.Runs[j.replayed].of(algorithm, ranks) {
			j.replayed++
			return j.Runs[j.replayed-1], nil
		}
		r, err := solve(algorithm, ranks)
		if err != nil {
			return r, err
		}
		j.Runs = slices.Insert(j.Runs, j.replayed, r)
		j.replayed++
		return r, safefile.Write(j.path, func(w *bufio.Writer) error { return json.NewEncoder(w).Encode(j) })
	}
}

func (r Run) of(algorithm string, ranks int) bool {
	return r.Ranks == ranks && (r.Algorithm == algorithm || algorithm == glm.Auto)
}
